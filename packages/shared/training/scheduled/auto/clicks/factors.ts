import { dot, normalise, total } from '../../../../math/linear.js';
import { asShares, sumOver, tabulate } from '../../../../math/matrix.js';
import {
  asTable,
  at,
  beside,
  centred,
  columnOf,
  cross,
  mapTable,
  plusDiagonal,
  product,
  resized,
  solve,
  type Table,
  tableOf,
  topAxes,
  transposed,
  zeros,
} from '../../../../math/table.js';
import type { Estimate } from '../../../../privacy/query.js';

/** The top item's signal variance along an axis is at least this, so that a weak axis can still grow. */
const LEAST_SIGNAL = 1e-3;
/** The probe amplifies a weak component by at most 1 over this, or it would amplify mere noise. */
const PROBE_DAMPING = 0.2;
/** Of the regression of factors on public features, in items of average weight. */
const FEATURE_REGULARIZATION = 10;

/** Each round multiplies the earlier rounds' sums by this, since they were taken along worse axes. */
const FORGETTING_FACTOR = 0.9;

/** A device weighs an item by its popularity to this power, so that the most popular do not take its whole norm. */
const RARITY_POWER = -0.35;

/** The most popular items, in order. Only they get factors of their own. */
export interface Head {
  shares: Float64Array;
  weights: Float64Array;
  /** The unit direction that is mere popularity. Factors are kept clear of it. */
  propensity: Float64Array;
  /** A column of ones, then the public features. */
  regressors: Table;
}

export function headOf(popularity: Float64Array, regressors: Table): Head {
  const shares = asShares(popularity);
  const weights = shares.map((share) => (share / shares[0]) ** RARITY_POWER);
  const propensity = shares.map((share, row) => share * weights[row]);
  normalise(propensity);
  return { shares, weights, propensity, regressors };
}

/** The table less its part along a unit vector. */
export function clearOf(unit: Float64Array, table: Table): Table {
  const along = cross(
    asTable(unit),
    table,
    unit.map(() => 1),
  );
  return mapTable(table, (value, row, k) => value - unit[row] * along.values[k]);
}

/**
 * The first factors, by a spectral start (ours): eigenvector x sqrt(eigenvalue) of the top items' co-occurrence, less
 * popularity and each item's pair with itself.
 */
export function factorsFromPairs(head: Head, rank: number, { mean }: Estimate): Factors {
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

export interface Factors {
  /** Every round's sum side by side, in units of its noise, and the variance left in each column. */
  sums: Table;
  variances: Float64Array;
  factors: Table;
}

/**
 * The principal components of all rounds' sums, each entry shrunk towards what public features predict (ours):
 *   factor = prior + (measured - prior) / (1 + noise / signal).
 */
export function learnFactors(before: Factors, head: Head, estimate: Estimate): Factors {
  const { propensity } = head;
  const rank = before.factors.columns;
  const fresh = mapTable(clearOf(propensity, asTable(estimate.mean, rank)), (value) => value / estimate.noise);
  const sums = beside(
    mapTable(before.sums, (value) => FORGETTING_FACTOR * value),
    fresh,
  );
  const variances = tabulate(sums.columns, (k) =>
    k < before.variances.length ? FORGETTING_FACTOR ** 2 * before.variances[k] : 1,
  );

  // An item's signal is taken to be in proportion to its propensity.
  const allNoise = total(variances);
  const excess = sumOver(
    sums.rows,
    (row) => propensity[row] * (sumOver(sums.columns, (k) => at(sums, row, k) ** 2) - allNoise),
  );
  const signals = propensity.map((weight) => weight * Math.max(excess / rank, 1e-9));
  const confidence = signals.map((signal) => signal / (signal + 1));
  const { axes } = topAxes(
    plusDiagonal(
      cross(sums, sums, confidence),
      variances.map((variance) => -variance * total(confidence)),
    ),
    rank,
  );
  const measured = product(sums, axes);
  const noises = tabulate(rank, (k) =>
    dot(
      variances,
      columnOf(axes, k).map((value) => value ** 2),
    ),
  );

  const prior = priorFromFeatures(head, measured, signals);
  const sizes = noises.map((noise, k) => {
    const unexplained = sumOver(
      measured.rows,
      (row) => confidence[row] * ((at(measured, row, k) - at(prior, row, k)) ** 2 - noise),
    );
    return Math.max(unexplained / dot(confidence, propensity), LEAST_SIGNAL / propensity[0]);
  });
  const factors = mapTable(
    prior,
    (expected, row, k) => expected + (at(measured, row, k) - expected) / (1 + noises[k] / (propensity[row] * sizes[k])),
  );
  return { sums, variances, factors };
}

/** What devices take their direction from: the factors with weak components amplified. */
export function probeOf({ factors }: Factors, { propensity }: Head): Table {
  const { basis, sizes } = orthonormal(
    clearOf(propensity, factors),
    propensity.map(() => 1),
  );
  return mapTable(basis, (value, _, k) => value / Math.hypot(sizes[k] / sizes[0], PROBE_DAMPING));
}

/** How much likelier each item is for a user along each axis, with mean 0 and covariance I over the clicks. */
export function itemFactorsOf({ factors }: Factors, { propensity, shares, weights }: Head): Table {
  const relative = mapTable(clearOf(propensity, factors), (value, row) => value / (weights[row] * shares[row]));
  return orthonormal(centred(relative, shares), shares).basis;
}

function priorFromFeatures({ regressors, propensity }: Head, measured: Table, signals: Float64Array): Table {
  if (regressors.columns === 1) return zeros(measured.rows, measured.columns);
  const scaled = mapTable(regressors, (value, row) => value * propensity[row]);
  const weights = signals.map((signal) => 1 / (signal + 1));
  const gram = cross(scaled, scaled, weights);
  return product(
    scaled,
    solve(
      plusDiagonal(gram, (FEATURE_REGULARIZATION * at(gram, 0, 0)) / regressors.rows),
      cross(scaled, measured, weights),
    ),
  );
}

/** The left singular vectors and the singular values, under weights on the rows. */
function orthonormal(table: Table, weights: Float64Array): { basis: Table; sizes: Float64Array } {
  const { sizes: squares, axes } = topAxes(cross(table, table, weights));
  const sizes = squares.map((square) => Math.sqrt(Math.max(square, 1e-14 * squares[0], 1e-300)));
  return { basis: mapTable(product(table, axes), (value, _, k) => value / sizes[k]), sizes };
}
