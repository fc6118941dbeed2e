import { total } from '../../math/linear.js';
import { sumOver } from '../../math/matrix.js';
import { Advisor, topRows } from '../advisor.js';
import type { Events } from '../model.js';
import { denseContribution, type Step } from '../recipe.js';
import { toUnit } from '../task.js';

const MOST_HELD_OUT = 5;
const LIST_LENGTH = 10;

export const EVALUATION_STEPS: Record<string, Step> = {
  /**
   * Fits on all but the latest events and tests on those. The first answer is a category, miss or hit. The second is
   * numeric: 1, the squared error, and the squared error of the user's own mean. A history too short gives zeros.
   */
  evaluate(model, { rows, values, keys }) {
    const kept = rows.length - Math.min(MOST_HELD_OUT, Math.floor(rows.length / 2));
    if (kept === rows.length) return [];
    const earlier: Events = {
      rows: rows.subarray(0, kept),
      values: values.subarray(0, kept),
      keys: keys.subarray(0, kept),
    };
    const advisor = new Advisor(model, earlier);
    const hit = topRows(model, earlier, LIST_LENGTH).some((row) => rows.includes(row, kept));
    const errorOf = (predict: (row: number) => number): number =>
      sumOver(
        rows.length - kept,
        (i) => (toUnit(model.scale, predict(rows[kept + i])) - toUnit(model.scale, values[kept + i])) ** 2,
      ) /
      (rows.length - kept);
    const errors = Float64Array.of(
      1,
      errorOf((row) => advisor.predict(row)),
      errorOf(() => total(earlier.values) / kept),
    );
    return [
      denseContribution(hit ? Float64Array.of(0, 1) : Float64Array.of(1, 0)),
      denseContribution(errors.map((error) => Math.min(error, 1))),
    ];
  },
};
