import { clamp, total } from '../../../math/linear.js';
import { sumOver } from '../../../math/matrix.js';
import { toUnit } from '../../../parameters/feedback.js';
import type { Events } from '../../../parameters/model.js';
import type { Estimate } from '../../../privacy/query.js';
import { denseContribution } from '../../../queries/query.js';
import type { Step } from '../../../queries/step.js';
import { topRows, UserModel } from '../../../ranking/user-model.js';
import type { Quality, Task } from '../recipe.js';

/** The part of devices that could test is divided by, so it is kept above this. */
const LEAST_TESTED = 0.01;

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

/** hit rate = hits / (hits + misses), and RMSE = sqrt(squared errors / devices tested), on the ratings' own scale. */
export function qualityOf({ scale }: Task, [hits, errors]: Estimate[]): Quality {
  const judged = clamp(hits.mean[0] + hits.mean[1], LEAST_TESTED, 1);
  const hitRate = { value: clamp(hits.mean[1] / judged, 0, 1), noise: hits.noise / judged };
  if (!errors) return { hitRate };
  const tested = clamp(errors.mean[0], LEAST_TESTED, 1);
  const inStars = (square: number): number => (Math.sqrt(Math.max(square / tested, 0)) * (scale.high - scale.low)) / 2;
  const figure = (square: number): Quality['hitRate'] => ({
    value: inStars(square),
    noise: inStars(Math.max(square, 0) + errors.noise) - inStars(square),
  });
  return { hitRate, rmse: figure(errors.mean[1]), rmseAlone: figure(errors.mean[2]) };
}
