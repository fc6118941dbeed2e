import { clamp, dot, total } from '../../../../math/linear.js';
import { sumOver } from '../../../../math/matrix.js';
import { topPositions } from '../../../../math/search.js';
import {
  asTable,
  beside,
  cross,
  mapTable,
  plusDiagonal,
  product,
  solve,
  type Table,
  tableOf,
  zeros,
} from '../../../../math/table.js';
import type { Estimate } from '../../../../privacy/query.js';
import { denoise } from '../denoise.js';

/** Few, so that the prior of the counts stays near the long tail that it starts from. */
const EM_PASSES = 10;
/** The gain is expected to be (all use / the use asked about)^power, give or take this part of itself. */
const GAIN_PRIOR = { power: 0.35, deviation: 0.3 };
/** The overall level is nearly free, and a feature has to earn its slope. */
const REGULARIZATION = { intercept: 0.1, slopes: 10 };
/** Steps are divided by `damping`, since a full one can overshoot on an exponential. */
const NEWTON = { passes: 10, damping: 2 };
/** Items with the same features still differ, with a variance of this many times their mean squared. */
const OVERDISPERSION = 5;
/** Bounds on what features may do to log popularity, so that one noisy slope cannot run away. */
const MOST_LOG_RATIO = { fitting: 4, result: 3 };

/** The length of the list that a plan of popularity alone tries to get right. */
const LIST_LENGTH = 20;
/** An item this far above the list's last place is not asked about again. */
const SURE_DEVIATIONS = 1.5;

/** All in catalogue order. */
export interface Popularity {
  /** Every measurement so far, weighted by its precision, and the sum of those precisions. */
  evidence: Float64Array;
  precision: Float64Array;
  means: Float64Array;
  posteriorDeviations: Float64Array;
}

/** `asked` has the catalogue position of each row of the estimate, or -1 for a row that devices left empty. */
export function learnPopularity(
  before: Popularity | undefined,
  asked: Float64Array,
  features: Table,
  estimate: Estimate,
): Popularity {
  const gain = before ? gainFromNarrowing(before.means, asked, estimate) : 1;
  const evidence = before?.evidence.slice() ?? new Float64Array(features.rows);
  const precision = before?.precision.slice() ?? new Float64Array(features.rows);
  asked.forEach((item, row) => {
    if (item < 0) return;
    evidence[item] += (gain * estimate.mean[row]) / estimate.noise ** 2;
    precision[item] += (gain / estimate.noise) ** 2;
  });
  const counts = evidence.map((value, item) => value / precision[item]);
  const noises = precision.map((value) => value ** -0.5);
  const usual = features.columns > 0 ? usualPopularity(counts, noises, features) : counts.map(() => 1);
  const relative = (values: Float64Array): Float64Array => values.map((value, item) => value / usual[item]);
  const absolute = (values: Float64Array): Float64Array => values.map((value, item) => value * usual[item]);
  const { means, posteriorDeviations } = denoise(relative(counts), relative(noises), {
    passes: EM_PASSES,
    countUnit: 0,
  });
  return { evidence, precision, means: absolute(means), posteriorDeviations: absolute(posteriorDeviations) };
}

export function byPopularity({ means }: Popularity): Float64Array {
  return Float64Array.from(topPositions(means, means.length));
}

/** With fewer items sharing a device's norm, each reads higher. This measures by how much, starting from a guess. */
function gainFromNarrowing(means: Float64Array, asked: Float64Array, { mean, noise }: Estimate): number {
  const expected = asked.map((item) => (item < 0 ? 0 : means[item]));
  const guess = (total(means) / total(expected)) ** GAIN_PRIOR.power;
  const regularization = (noise / (GAIN_PRIOR.deviation * guess)) ** 2;
  return Math.max(1, (dot(mean, expected) + guess * regularization) / (dot(expected, expected) + regularization));
}

/** How much more popular than others its features make each item: a log-linear fit by damped Gauss-Newton steps. */
function usualPopularity(counts: Float64Array, noises: Float64Array, features: Table): Float64Array {
  const regressors = beside(
    tableOf(features.rows, 1, () => 1),
    features,
  );
  const ridge = Array.from({ length: regressors.columns }, (_, k) =>
    k === 0 ? REGULARIZATION.intercept : REGULARIZATION.slopes,
  );
  const precision = sumOver(counts.length, (item) => noises[item] ** -2);
  const level = Math.max(
    sumOver(counts.length, (item) => counts[item] / noises[item] ** 2) / precision,
    precision ** -0.5,
  );
  let slopes = zeros(regressors.columns, 1);
  for (let pass = 0; pass < NEWTON.passes; pass++) {
    const fitted = product(regressors, slopes).values.map(
      (log) => level * Math.exp(clamp(log, -MOST_LOG_RATIO.fitting, MOST_LOG_RATIO.fitting)),
    );
    const confidence = fitted.map((mean, item) => mean / (noises[item] ** 2 + OVERDISPERSION * mean ** 2));
    const gradient = cross(regressors, asTable(counts.map((count, item) => count - fitted[item])), confidence);
    const curvature = plusDiagonal(
      cross(
        regressors,
        regressors,
        confidence.map((weight, item) => weight * fitted[item]),
      ),
      ridge,
    );
    const step = solve(
      curvature,
      mapTable(gradient, (value, k) => value - ridge[k] * slopes.values[k]),
    );
    slopes = mapTable(slopes, (value, k) => value + step.values[k] / NEWTON.damping);
  }
  return product(features, asTable(slopes.values.subarray(1))).values.map((log) =>
    Math.exp(clamp(log, -MOST_LOG_RATIO.result, MOST_LOG_RATIO.result)),
  );
}

/** The likeliest items. Where only the top of the list matters, those already sure of it make room for the others. */
export function contenders(
  { means, posteriorDeviations }: Popularity,
  order: Float64Array,
  count: number,
  topOnly: boolean,
): Float64Array {
  const bar = topOnly && count > 2 * LIST_LENGTH ? means[order[LIST_LENGTH]] : Infinity;
  return order
    .slice(0, count)
    .map((item) => (means[item] - SURE_DEVIATIONS * posteriorDeviations[item] > bar ? -1 : item));
}
