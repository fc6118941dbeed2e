import { noteWork } from '../math/interrupt.js';
import type { Live } from '../parameters/model.js';

/** A number for each of the given rows, and 0 for the rest. */
export interface SparseColumn {
  rows: number[];
  values: number[];
}

/** A number for each of the first rows, and 0 for the rest. Undefined is 0 for all. */
export type DenseColumn = Float32Array | undefined;

/** One signal's value for every row. */
export type Column = DenseColumn | SparseColumn;

/** The score of each row, the last included. */
export function blend({ weights, details }: Live, columns: Column[]): Float64Array {
  const scores = new Float64Array(details.length + 1);
  for (let k = 0; k < columns.length; k++) {
    noteWork(scores.length);
    const column = columns[k];
    const weight = weights[k];
    if (!column || !weight) continue;
    if ('rows' in column)
      for (let i = 0; i < column.rows.length; i++) scores[column.rows[i]] += weight * column.values[i];
    else for (let row = 0; row < column.length; row++) scores[row] += weight * column[row];
  }
  return scores;
}

/** The shared `dot` meets arrays of every kind, which makes it several times slower than this. */
export function weightedSum(column: Column, weights: Float64Array): number {
  noteWork(weights.length);
  let sum = 0;
  if (!column) return sum;
  if ('rows' in column) for (let i = 0; i < column.rows.length; i++) sum += column.values[i] * weights[column.rows[i]];
  else for (let row = 0; row < column.length; row++) sum += column[row] * weights[row];
  return sum;
}

export function scaled(column: Float32Array, factor: number): DenseColumn {
  const result = new Float32Array(column.length);
  for (let row = 0; row < column.length; row++) result[row] = factor * column[row];
  return result;
}

export function difference(a: DenseColumn, b: DenseColumn): DenseColumn {
  if (!a || !b || a === b) return undefined;
  const result = new Float32Array(a.length);
  for (let row = 0; row < a.length; row++) result[row] = a[row] - b[row];
  return result;
}
