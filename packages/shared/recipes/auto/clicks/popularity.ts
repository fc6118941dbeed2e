import { clamp, dot, total } from '../../../math/linear.js';
import { sumOver } from '../../../math/matrix.js';
import { topPositions } from '../../../math/search.js';
import {
  asTable,
  beside,
  cross,
  mapTable,
  plusDiagonal,
  product,
  solve,
  tableOf,
  zeros,
  type Table,
} from '../../../math/table.js';
import type { Estimate } from '../../../privacy/query.js';
import { denoise } from '../denoise.js';

/** All in catalogue order. */
export interface Popularity {
  /** Every measurement so far, weighted by its precision, and the sum of those precisions. */
  evidence: Float64Array;
  precision: Float64Array;
  means: Float64Array;
  doubts: Float64Array;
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
  const { means, doubts } = denoise(relative(counts), relative(noises), { passes: 10, grain: 0 });
  return { evidence, precision, means: absolute(means), doubts: absolute(doubts) };
}

export function byPopularity({ means }: Popularity): Float64Array {
  return Float64Array.from(topPositions(means, means.length));
}

/** With fewer items sharing a device's norm, each reads higher. This measures by how much, starting from a guess. */
function gainFromNarrowing(means: Float64Array, asked: Float64Array, { mean, noise }: Estimate): number {
  const known = asked.map((item) => (item < 0 ? 0 : means[item]));
  const guess = (total(means) / total(known)) ** 0.35;
  const firmness = (noise / (0.3 * guess)) ** 2;
  return Math.max(1, (dot(mean, known) + guess * firmness) / (dot(known, known) + firmness));
}

/** How much more popular than others its features make each item: a log-linear fit by damped Gauss-Newton steps. */
function usualPopularity(counts: Float64Array, noises: Float64Array, features: Table): Float64Array {
  const known = beside(
    tableOf(features.rows, 1, () => 1),
    features,
  );
  const ridge = Array.from({ length: known.columns }, (_, k) => (k === 0 ? 0.1 : 10));
  const precision = sumOver(counts.length, (item) => noises[item] ** -2);
  const level = Math.max(
    sumOver(counts.length, (item) => counts[item] / noises[item] ** 2) / precision,
    precision ** -0.5,
  );
  let slopes = zeros(known.columns, 1);
  for (let pass = 0; pass < 10; pass++) {
    const fitted = product(known, slopes).values.map((log) => level * Math.exp(clamp(log, -4, 4)));
    const trust = fitted.map((mean, item) => mean / (noises[item] ** 2 + 5 * mean ** 2));
    const pull = cross(known, asTable(counts.map((count, item) => count - fitted[item])), trust);
    const curvature = plusDiagonal(
      cross(
        known,
        known,
        trust.map((weight, item) => weight * fitted[item]),
      ),
      ridge,
    );
    const step = solve(
      curvature,
      mapTable(pull, (value, k) => value - ridge[k] * slopes.values[k]),
    );
    slopes = mapTable(slopes, (value, k) => value + step.values[k] / 2);
  }
  return product(features, asTable(slopes.values.subarray(1))).values.map((log) => Math.exp(clamp(log, -3, 3)));
}
