import { Matrix, solve as solveSystem } from 'ml-matrix';
import { eigen } from './eigen.js';
import type { Numbers } from './linear.js';
import { addRows, multiply, sumOver, tabulate } from './matrix.js';

const CROSS_BATCH = 64;

/** A matrix that knows its shape. It is plain data, so that it can be stored between rounds. */
export interface Table {
  rows: number;
  columns: number;
  values: Float64Array;
}

export function tableOf(rows: number, columns: number, entry: (row: number, column: number) => number): Table {
  const values = new Float64Array(rows * columns);
  for (let row = 0; row < rows; row++)
    for (let column = 0; column < columns; column++) values[row * columns + column] = entry(row, column);
  return { rows, columns, values };
}

export function asTable(values: Float64Array, columns = 1): Table {
  return { rows: values.length / columns, columns, values };
}

export function at({ columns, values }: Table, row: number, column: number): number {
  return values[row * columns + column];
}

export function columnOf(table: Table, column: number): Float64Array {
  return tabulate(table.rows, (row) => at(table, row, column));
}

export function mapTable(table: Table, change: (value: number, row: number, column: number) => number): Table {
  const { rows, columns } = table;
  const values = table.values.slice();
  for (let row = 0, cell = 0; row < rows; row++)
    for (let column = 0; column < columns; column++, cell++) values[cell] = change(values[cell], row, column);
  return { rows, columns, values };
}

/** Cut down, or filled out with zeros. */
export function resized(table: Table, rows: number, columns = table.columns): Table {
  const values = new Float64Array(rows * columns);
  const kept = Math.min(columns, table.columns);
  for (let row = 0; row < Math.min(rows, table.rows); row++)
    for (let column = 0; column < kept; column++) values[row * columns + column] = at(table, row, column);
  return { rows, columns, values };
}

/** The tables side by side, with as many rows as the first. */
export function beside(...tables: Table[]): Table {
  const { rows } = tables[0];
  const columns = sumOver(tables.length, (i) => tables[i].columns);
  const values = new Float64Array(rows * columns);
  let start = 0;
  for (const table of tables) {
    for (let row = 0; row < Math.min(rows, table.rows); row++) {
      for (let column = 0; column < table.columns; column++)
        values[row * columns + start + column] = at(table, row, column);
    }
    start += table.columns;
  }
  return { rows, columns, values };
}

export function transposed(table: Table): Table {
  return tableOf(table.columns, table.rows, (row, column) => at(table, column, row));
}

export function product(first: Table, ...rest: Table[]): Table {
  return rest.reduce(
    (a, b) => ({ rows: a.rows, columns: b.columns, values: multiply(a.values, b.values, a.columns) }),
    first,
  );
}

/** A' W B, over as many rows as there are weights. */
export function cross(a: Table, b: Table, weights: Numbers): Table {
  const values = new Float64Array(a.columns * b.columns);
  const scaled = new Float64Array(CROSS_BATCH * a.columns);
  for (let first = 0; first < weights.length; first += CROSS_BATCH) {
    const count = Math.min(CROSS_BATCH, weights.length - first);
    for (let row = 0; row < count; row++)
      for (let i = 0; i < a.columns; i++) scaled[row * a.columns + i] = weights[first + row] * at(a, first + row, i);
    for (let i = 0; i < a.columns; i++)
      addRows(values, i * b.columns, scaled, i, a.columns, count, b.values, first, b.columns);
  }
  return { rows: a.columns, columns: b.columns, values };
}

/** Each column less its mean under `shares`, which add up to 1 and may cover only the first rows. */
export function centred(table: Table, shares: Numbers): Table {
  const means = multiply(shares, table.values.subarray(0, shares.length * table.columns), shares.length);
  const values = table.values.slice();
  for (let start = 0; start < values.length; start += means.length)
    for (let column = 0; column < means.length; column++) values[start + column] -= means[column];
  return { ...table, values };
}

/** A + factor x B, for tables of one shape. */
export function plus(a: Table, b: Table, factor = 1): Table {
  const values = a.values.slice();
  for (let cell = 0; cell < values.length; cell++) values[cell] += factor * b.values[cell];
  return { ...a, values };
}

export function times(table: Table, factor: number): Table {
  const values = table.values.slice();
  for (let cell = 0; cell < values.length; cell++) values[cell] *= factor;
  return { ...table, values };
}

export function plusDiagonal(table: Table, entry: number | Numbers): Table {
  return mapTable(table, (value, row, column) =>
    row !== column ? value : value + (typeof entry === 'number' ? entry : entry[row]),
  );
}

export function identity(size: number): Table {
  return tableOf(size, size, (row, column) => (row === column ? 1 : 0));
}

export function trace(table: Table): number {
  return sumOver(table.rows, (k) => at(table, k, k));
}

/** X such that A X = B. */
export function solve(a: Table, b: Table): Table {
  const [left, right] = [a, b].map(({ rows, columns, values }) => Matrix.from1DArray(rows, columns, values));
  return { ...b, values: Float64Array.from(solveSystem(left, right).to1DArray()) };
}

/** The `count` largest eigenvalues of a symmetric table, and their vectors as columns. */
export function topAxes(table: Table, count = table.rows): { sizes: Float64Array; axes: Table } {
  const { values, vectors } = eigen(table.values, table.rows);
  return { sizes: values.slice(0, count), axes: resized(asTable(vectors, table.rows), table.rows, count) };
}
