import { dot, normalise } from '../../../../math/linear.js';
import {
  asTable,
  mapTable,
  plusDiagonal,
  product,
  resized,
  tableOf,
  topAxes,
  transposed,
} from '../../../../math/table.js';
import type { Estimate } from '../../../../privacy/query.js';
import type { Step } from '../../../../queries/step.js';
import type { Factors } from '../clicks/factors.js';
import { clearOf, type Head } from '../clicks/head.js';
import type { ClicksUpdate } from '../clicks/memory.js';
import { MAX_PAIRS } from '../clicks/outline.js';
import { withFactors } from '../clicks/publish.js';
import { profileOf } from '../../../../queries/profile.js';

/** Which of the most popular items are used together: x x', for the device's unit profile x. */
export const pairsStep: Step = {
  limits: [[MAX_PAIRS, MAX_PAIRS]],
  contribute(model, events, [query]) {
    const values = profileOf(model, events, query.rows, 2);
    const direction = new Float64Array(query.width);
    events.rows.forEach((row, i) => (direction[row] = values[i]));
    return [{ rows: events.rows, values, direction }];
  },
};

export const updatePairs: ClicksUpdate = (memory, round) =>
  withFactors(memory, round, (head) => factorsFromPairs(head, round.sizes.rank, round.estimate));

/**
 * The first factors, by a spectral start (ours): eigenvector x sqrt(eigenvalue) of the top items' co-occurrence, less
 * popularity and each item's pair with itself.
 */
function factorsFromPairs(head: Head, rank: number, { mean }: Estimate): Factors {
  const size = Math.round(Math.sqrt(mean.length));
  const propensity = head.propensity.slice(0, size);
  normalise(propensity);
  const pairs = tableOf(size, size, (a, b) => (a === b ? 0 : (mean[a * size + b] + mean[b * size + a]) / 2));
  const alongPropensity = dot(propensity, product(pairs, asTable(propensity)).values);
  const filled = plusDiagonal(
    pairs,
    propensity.map((weight) => weight ** 2 * alongPropensity),
  );
  const { sizes, axes } = topAxes(clearOf(propensity, transposed(clearOf(propensity, filled))), rank);
  const factors = resized(
    mapTable(axes, (value, _, k) => value * Math.sqrt(Math.max(sizes[k], 1e-12))),
    head.propensity.length,
  );
  return { sums: resized(factors, factors.rows, 0), variances: new Float64Array(0), factors };
}
