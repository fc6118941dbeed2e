import { mapSpectrum } from '../../../math/eigen.js';
import { clamp, diagonal, type Numbers } from '../../../math/linear.js';
import { gram, multiply, sumOver, tabulate } from '../../../math/matrix.js';

/** The misfit assumed until one is measured, and the most that is believed. */
export const MAX_MISFIT = 0.9;
const MIN_MISFIT = 0.01;
const MIN_RELATIVE_VARIANCE = 0.01;

export function evenRidge(rank: number, ridge: number): Float64Array {
  return diagonal(new Float64Array(rank).fill(ridge));
}

export function meanDiagonal(matrix: Numbers, size: number): number {
  return sumOver(size, (k) => matrix[k * (size + 1)]) / size;
}

/** The variance left unexplained, over the variance that one factor explains. */
export function ridgeForMisfit(misfit: number, rank: number): number {
  const unexplained = clamp(misfit, MIN_MISFIT, MAX_MISFIT);
  return (rank * unexplained) / (1 - unexplained);
}

/**
 * Orthonormalising makes a weak factor look as large as a strong one. This ridge makes up for it: it is inverse to the
 * covariance of tastes in the new basis, which follows from sums already released.
 */
export function shapedRidge(factors: Float64Array, pooledGram: Numbers, rank: number, ridge: number): Float64Array {
  const stretch = mapSpectrum(gram(factors, rank), rank, (value) => Math.sqrt(Math.max(value, 0)));
  const covariance = multiply(multiply(stretch, pooledGram, rank), stretch, rank);
  const typical = meanDiagonal(covariance, rank);
  if (!(typical > 0)) return evenRidge(rank, ridge);
  return mapSpectrum(covariance, rank, (variance) => ridge / Math.max(variance / typical, MIN_RELATIVE_VARIANCE));
}

/** The factors' ridge with a first row and column for the user's own level. */
export function withLevelRidge(ridge: Numbers, rank: number, levelRidge: number): Float64Array {
  const width = rank + 1;
  const precision = tabulate(width * width, (cell) => {
    const [row, column] = [Math.floor(cell / width), cell % width];
    return row > 0 && column > 0 ? ridge[(row - 1) * rank + column - 1] : 0;
  });
  precision[0] = levelRidge;
  return precision;
}
