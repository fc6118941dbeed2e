import { mapSpectrum } from './eigen.js';
import { dot, total } from './linear.js';
import { asShares } from './matrix.js';
import { centred, cross, product, topAxes, type Table } from './table.js';

/** Steep enough that a value of twice the threshold keeps 94% of itself. */
const GATE_POWER = 4;

/** Near 1 for a value far above the threshold and 0 at or below it. It keeps what may be noise out of a model. */
export function gate(value: number, threshold: number): number {
  return 1 - (threshold / Math.max(value, threshold, 1e-300)) ** GATE_POWER;
}

/** About three deviations above what chance gives a chi-squared statistic. */
export function chanceLevel(freedom: number): number {
  return freedom + 3 * Math.sqrt(2 * freedom);
}

/** Mean 0 and covariance I, under weights on the first rows. */
export function whitened(table: Table, weights: Float64Array): Table {
  const shares = asShares(weights);
  const around = centred(table, shares);
  const covariance = cross(around, around, shares);
  const values = mapSpectrum(covariance.values, table.columns, (size) => Math.max(size, 1e-12) ** -0.5);
  return product(around, { ...covariance, values });
}

export interface Signal {
  /** The signal's variance along each of `axes`, largest first. */
  sizes: Float64Array;
  axes: Table;
  /** The standard error of a size. */
  error: number;
  /** How much each row counted. */
  shares: Float64Array;
}

/** Separates signal from noise, in rows whose noise has the given variances. */
export function signalIn(table: Table, variances: Float64Array, typical: number): Signal {
  const shares = asShares(variances.map((variance) => 1 / (variance + typical) ** 2));
  const { sizes, axes } = topAxes(cross(table, table, shares));
  const noise = dot(shares, variances);
  const error = Math.sqrt(2 * total(shares.map((share, row) => (share * variances[row]) ** 2)));
  return { sizes: sizes.map((size) => size - noise), axes, error, shares };
}

/** Of a normal measurement under a normal prior. */
export function posteriorMean(measured: number, noise: number, priorMean: number, priorDeviation: number): number {
  return priorMean + ((measured - priorMean) * priorDeviation ** 2) / (priorDeviation ** 2 + noise ** 2);
}
