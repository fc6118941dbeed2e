import { dot } from '../../../math/linear.js';
import { asShares, sumOver, tabulate } from '../../../math/matrix.js';
import { publicNormals } from '../../../math/public-random.js';
import {
  at,
  centred,
  cross,
  mapTable,
  plusDiagonal,
  product,
  solve,
  topAxes,
  zeros,
  type Table,
} from '../../../math/table.js';
import type { Audiences } from './audiences.js';

/** An audience's variance goes with the item's popularity to this power: everyone's items say little of taste. */
const SPREAD_POWER = -0.5;
/** The regularization of the regression on public features, in items. */
const FEATURE_RIDGE = 5;
/** An axis that shows no signal yet keeps this part of the mean one's variance, so that the power method can go on. */
const LEAST_SIGNAL = 0.05;
/** A random start for axes that are still 0, too small to disturb the others. */
const JITTER = 1e-3;
/** Stands for the variance of an item that was never measured. */
const UNMEASURED = 1e30;

/**
 * How much likelier each item is for a user along each axis, with mean 0 and covariance I over the clicks; and the
 * rotation from the audiences' axes to these. It has a row for each row of `features`, which may go beyond the head.
 * Each audience is shrunk towards what the features predict: prior + (measured - prior) / (1 + noise / signal).
 */
export function itemFactorsOf(
  { sums, exposures, variances }: Audiences,
  shares: Float64Array,
  features: Table,
  seed: string,
): { itemFactors: Table; rotation: Table } {
  const { rows: head, columns: rank } = sums;
  const noises = exposures.map((exposure, row) => (exposure > 0 ? variances[row] / exposure ** 2 : UNMEASURED));
  const spreads = shares.map((share) => (share * head) ** SPREAD_POWER);
  /** The variance of a column beyond its noise, for an item of spread 1: a weighted method of moments. */
  const signalOf = (table: Table, k: number, weights: Float64Array): number =>
    sumOver(head, (row) => (exposures[row] > 0 ? weights[row] * (at(table, row, k) ** 2 - noises[row]) : 0)) /
    dot(weights, spreads);

  const means = mapTable(sums, (sum, row) => sum / (exposures[row] || 1));
  const precisions = noises.map((noise) => 1 / noise);
  const signal = Math.max(sumOver(rank, (k) => signalOf(means, k, precisions)) / rank, 1e-9);
  const totals = noises.map((noise, row) => noise + signal * spreads[row]);
  // Strong and weak axes need different shrinkage, so they are told apart first.
  const confidence = asShares(shares.map((share, row) => (share * spreads[row]) / totals[row]));
  const departures = centred(means, confidence);
  const { axes } = topAxes(cross(departures, departures, confidence));
  const measured = product(departures, axes);

  const prior = predicted(
    centred(features, shares),
    measured,
    totals.map((variance) => signal / variance),
  );
  const residuals = mapTable(measured, (value, row, k) => value - at(prior, row, k));
  const weights = totals.map((variance, row) => spreads[row] / variance ** 2);
  const signals = tabulate(rank, (k) => Math.max(signalOf(residuals, k, weights), LEAST_SIGNAL * signal));
  const random = publicNormals(seed, head * rank);
  const shrunk = mapTable(prior, (expected, row, k) => {
    if (row >= head) return expected;
    const jitter = JITTER * Math.sqrt(signal) * shares[row] * head * random[row * rank + k];
    return expected + at(residuals, row, k) / (1 + noises[row] / (signals[k] * spreads[row])) + jitter;
  });

  const factors = centred(shrunk, shares);
  const { sizes, axes: principal } = topAxes(cross(factors, factors, shares));
  const whitening = mapTable(principal, (value, _, k) => value / Math.sqrt(Math.max(sizes[k], 1e-14 * sizes[0])));
  return { itemFactors: product(factors, whitening), rotation: product(axes, principal) };
}

/** Ridge regression of the head's audiences on public features. */
function predicted(features: Table, measured: Table, weights: Float64Array): Table {
  if (features.columns === 0) return zeros(measured.rows, measured.columns);
  const gram = plusDiagonal(cross(features, features, weights), FEATURE_RIDGE);
  return product(features, solve(gram, cross(features, measured, weights)));
}
