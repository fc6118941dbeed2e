import { dot } from '../math/linear.js';
import { clipToUnitBall } from './clip.js';
import { DIRECTION_NORM, FULL_WEIGHT } from './grid-sizes.js';
import type { Contribution, Query } from './query.js';

/** A contribution in whole numbers. The norm of an outer product is the product of the two norms. */
export interface GridContribution {
  rows: Int32Array;
  values: Int16Array;
  direction: Int16Array;
}

export function toGrid(query: Query, contribution: Contribution, weight = FULL_WEIGHT): GridContribution {
  const { rows, values, direction } = clipToUnitBall(query, contribution);
  return { rows, values: roundWithin(values, weight), direction: roundWithin(direction, DIRECTION_NORM) };
}

/** Checked in exact integer arithmetic, so a server can hold any device to it. */
export function isWithinBound(
  query: Query,
  { rows, values, direction }: GridContribution,
  weight = FULL_WEIGHT,
): boolean {
  for (let i = 0; i < rows.length; i++)
    if (rows[i] >= query.rows || rows[i] <= (i > 0 ? rows[i - 1] : -1)) return false;
  return squaresOf(values) <= weight ** 2 && squaresOf(direction) <= DIRECTION_NORM ** 2;
}

/** The shared `dot` meets arrays of every kind, which makes it several times slower than this. */
function squaresOf(whole: Int16Array): number {
  let sum = 0;
  for (let i = 0; i < whole.length; i++) sum += whole[i] * whole[i];
  return sum;
}

export function addGrid({ rows, values, direction }: GridContribution, sum: Float64Array): void {
  const width = direction.length;
  for (let i = 0; i < rows.length; i++) {
    const value = values[i];
    for (let k = 0, cell = rows[i] * width; k < width; k++, cell++) sum[cell] += value * direction[k];
  }
}

/** Rounding to the nearest point can lengthen a vector, so shrink and round again until it fits. */
function roundWithin(unit: Float64Array, norm: number): Int16Array {
  const whole = new Int16Array(unit.length);
  for (let scale = norm; ;) {
    for (let i = 0; i < unit.length; i++) whole[i] = Math.round(unit[i] * scale);
    const squares = dot(whole, whole);
    if (squares <= norm * norm) return whole;
    scale *= (norm - 1) / Math.sqrt(squares);
  }
}
