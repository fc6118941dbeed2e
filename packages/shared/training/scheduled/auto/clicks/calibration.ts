import { total } from '../../../../math/linear.js';
import { sumOver } from '../../../../math/matrix.js';
import {
  at,
  cross,
  mapTable,
  plusDiagonal,
  product,
  resized,
  solve,
  type Table,
  tableOf,
  topAxes,
} from '../../../../math/table.js';
import type { Estimate } from '../../../../privacy/query.js';
import { ANCHOR, LEAST_ANCHOR, MOST_CORRELATION } from '../../../../queries/steps/calibration.js';
import type { Task } from '../../contract.js';
import { type Factors, type Head, itemFactorsOf } from './factors.js';
import type { ClicksUpdate } from './memory.js';
import { clicksSizes, SAMPLING_NOISE } from './outline.js';
import type { Popularity } from './popularity.js';
import { headFor, rankedBy, withItemFactors } from './publish.js';

/** Of the regression that extends factors beyond the head, in items of average weight. */
const FEATURE_REGULARIZATION = 10;

/** Turns the item factors to the axes that the correlations were measured along, and finishes the model. */
export const updateCalibration: ClicksUpdate = (memory, round) => {
  const { run, sizes, estimate } = round;
  const ranked = rankedBy(run, memory.popularity as Popularity, sizes.head);
  const { head, regressors } = headFor(ranked, round);
  // Popularities add up to the mean square root of a history's length.
  const typicalLength = total(ranked.means.subarray(0, sizes.head)) ** 2;
  const { correlations, axes } = learnCorrelations(run.task, typicalLength, estimate);
  // An axis with no correlation would only cost devices bytes and time.
  const kept = correlations.filter((value) => value > 0);
  const turned = product(itemFactorsOf(memory.factors as Factors, head), resized(axes, axes.rows, kept.length));
  const itemFactors = kept.length > 0 ? extended(turned, head, regressors) : turned;
  return { model: withItemFactors(ranked.model, itemFactors, sizes.head, kept), memory };
};

/**
 * The correlation between two items of one user, along each of the axes that it also finds (ours):
 *   r = sqrt((eigenvalue of E[first half x second half'] - error)^2 - chance^2).
 * It sets the device's regularization, so an axis that is only noise gets no say, and a short history is not ranked
 * worse than by popularity.
 */
function learnCorrelations(
  task: Task,
  typicalLength: number,
  { mean, noise }: Estimate,
): { correlations: Float64Array; axes: Table } {
  const sizes = clicksSizes(task);
  const { rank } = sizes;
  const scale = Math.max(mean[0], LEAST_ANCHOR * noise) / ANCHOR ** 2;
  const cell = (a: number, b: number): number => mean[(a + 1) * (rank + 1) + b + 1];
  const measured = tableOf(rank, rank, (a, b) => (cell(a, b) + cell(b, a)) / (2 * scale));
  const error = noise / scale;
  const offDiagonal = sumOver(rank, (a) => sumOver(a, (b) => at(measured, a, b) ** 2));
  const kept = Math.max(0, 1 - (error ** 2 * rank * (rank - 1)) / 4 / Math.max(offDiagonal, 1e-300));
  const { sizes: agreements, axes } = topAxes(mapTable(measured, (value, a, b) => (a === b ? value : kept * value)));
  // The factors were fitted to these same users, so chance alone gives about this much, unless noise drowns it.
  const chance =
    (Math.sqrt(sizes.head / task.users) / Math.max(typicalLength, 1)) * (SAMPLING_NOISE / sizes.noise) ** 2;
  const correlations = agreements.map((agreement) =>
    Math.min(Math.sqrt(Math.max(Math.max(agreement - error, 0) ** 2 - chance ** 2, 0)), MOST_CORRELATION),
  );
  return { correlations, axes };
}

/** Items beyond the head, new ones among them, take the factors that their public features predict. */
function extended(itemFactors: Table, { shares }: Head, regressors: Table): Table {
  if (regressors.columns === 1) return itemFactors;
  const weights = shares.map((share) => share * shares.length);
  const predicted = product(
    regressors,
    solve(
      plusDiagonal(cross(regressors, regressors, weights), FEATURE_REGULARIZATION),
      cross(regressors, itemFactors, weights),
    ),
  );
  predicted.values.set(itemFactors.values);
  return predicted;
}
