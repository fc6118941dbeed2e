import { total } from '../../math/linear.js';
import { sumOver } from '../../math/matrix.js';
import { toUnit } from '../../parameters/feedback.js';
import type { Events } from '../../parameters/model.js';
import { topRows, UserModel } from '../../ranking/user-model.js';
import { denseContribution } from '../query.js';
import type { Step } from '../step.js';

/** A device tests on this many of its latest events, or on half of a shorter history. */
const MOST_HELD_OUT = 5;
/** A hit is a held-out item in a list of this length. */
const LIST_LENGTH = 10;

/**
 * Fits on all but the latest events and tests on those. The first answer is a category, miss or hit. The second is
 * numeric: 1, the squared error, and the squared error of the user's own mean. A history too short gives zeros.
 */
export const evaluateStep: Step = {
  limits: [
    [2, 1, 'category'],
    [3, 1, 'box'],
  ],
  contribute(model, { rows, values, keys }) {
    const kept = rows.length - Math.min(MOST_HELD_OUT, Math.floor(rows.length / 2));
    if (kept === rows.length) return [];
    const earlier: Events = {
      rows: rows.subarray(0, kept),
      values: values.subarray(0, kept),
      keys: keys.subarray(0, kept),
    };
    const user = new UserModel(model, earlier);
    const hit = topRows(model, earlier, LIST_LENGTH).some((row) => rows.includes(row, kept));
    const errorOf = (predict: (row: number) => number): number =>
      sumOver(
        rows.length - kept,
        (i) => (toUnit(model.scale, predict(rows[kept + i])) - toUnit(model.scale, values[kept + i])) ** 2,
      ) /
      (rows.length - kept);
    const errors = Float64Array.of(
      1,
      errorOf((row) => user.predict(row)),
      errorOf(() => total(earlier.values) / kept),
    );
    return [
      denseContribution(hit ? Float64Array.of(0, 1) : Float64Array.of(1, 0)),
      denseContribution(errors.map((error) => Math.min(error, 1))),
    ];
  },
};
