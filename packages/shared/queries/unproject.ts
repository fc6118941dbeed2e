import { addOuter, cholesky, diagonal, dot, solveCholesky } from '../math/linear.js';
import { tabulate } from '../math/matrix.js';
import type { Estimate } from '../privacy/query.js';
import { projectionColumn } from './projection.js';
import type { RecipeQuery } from './query.js';

/** The query that devices answer in place of one with more than `size` rows. */
export function projectedQuery(query: RecipeQuery, size: number): RecipeQuery {
  if (query.rows <= size) return query;
  // A projection keeps the L2 norm, but not the sum of absolute values.
  return {
    ...query,
    rows: size,
    maxRows: size,
    shape: query.shape === 'box' ? 'box' : 'ball',
    projectedFrom: query.rows,
  };
}

/**
 * Applies the pseudo-inverse, P' (P P')^-1. That recovers `rows / projectedFrom` of each entry on average, so the
 * result is scaled back up, and what the projection mixed in from other rows is counted as noise.
 */
export function unproject(
  estimate: Estimate,
  { rows: size, width, projectedFrom: from }: RecipeQuery,
  seed: string,
): Estimate {
  if (from === undefined) return estimate;
  const lower = factorised(seed, size, from);
  const solved = Array.from({ length: width }, (_, k) =>
    solveCholesky(
      lower,
      tabulate(size, (row) => estimate.mean[row * width + k]),
    ),
  );
  const mean = new Float64Array(from * width);
  const signs = new Int8Array(size);
  for (let item = 0; item < from; item++) {
    projectionColumn(seed, item, signs);
    for (let k = 0; k < width; k++) mean[item * width + k] = (dot(signs, solved[k]) * from) / Math.sqrt(size);
  }
  const energy = Math.max(0, dot(estimate.mean, estimate.mean) / width - size * estimate.noise ** 2);
  const variance = (estimate.noise ** 2 * from) / (from - size) + energy * (1 / size - 1 / from);
  return { mean, noise: Math.sqrt(variance), reports: estimate.reports };
}

let latest: { key: string; lower: Float64Array } | undefined;

/** The Cholesky factor of S S', for the matrix S of signs. Every round of a run needs the same one. */
function factorised(seed: string, size: number, from: number): Float64Array {
  const key = `${size} ${from} ${seed}`;
  if (latest?.key === key) return latest.lower;
  // The ridge only matters for a matrix so small that two of its rows may be equal.
  const product = diagonal(new Float64Array(size).fill(1e-6));
  const signs = new Int8Array(size);
  for (let item = 0; item < from; item++)
    addOuter(product, size, 1, Float64Array.from(projectionColumn(seed, item, signs)));
  latest = { key, lower: cholesky(product, size) };
  return latest.lower;
}
