import { Matrix, solve as solveSystem } from 'ml-matrix';
import { addBlocks } from './blocks.js';
import { eigen } from './eigen.js';
import type { Numbers } from './linear.js';
import { sumOver, tabulate } from './matrix.js';

const CROSS_BATCH = 64;

let addTo = addBlocks;

/** Lets the simulator do this work's products with a faster routine, which must give the bits of `addBlocks`. */
export function withProducts<T>(routine: typeof addBlocks, work: () => T): T {
  addTo = routine;
  try {
    return work();
  } finally {
    addTo = addBlocks;
  }
}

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
  copyInto(values, 0, columns, table, Math.min(rows, table.rows), Math.min(columns, table.columns));
  return { rows, columns, values };
}

/** Columns 1 up to `end`. */
export function withoutFirstColumn(table: Table, end = table.columns): Table {
  const rest = zeros(table.rows, end - 1);
  copyInto(rest.values, 0, rest.columns, { ...table, values: table.values.subarray(1) }, rest.rows, rest.columns);
  return rest;
}

/** The tables side by side, with as many rows as the first. */
export function beside(...tables: Table[]): Table {
  const { rows } = tables[0];
  const columns = sumOver(tables.length, (i) => tables[i].columns);
  const values = new Float64Array(rows * columns);
  let start = 0;
  for (const table of tables) {
    copyInto(values, start, columns, table, Math.min(rows, table.rows), table.columns);
    start += table.columns;
  }
  return { rows, columns, values };
}

function copyInto(into: Float64Array, start: number, step: number, table: Table, rows: number, columns: number): void {
  const { values, columns: width } = table;
  for (let row = 0; row < rows; row++)
    for (let column = 0; column < columns; column++) into[start + row * step + column] = values[row * width + column];
}

export function transposed(table: Table): Table {
  return tableOf(table.columns, table.rows, (row, column) => at(table, column, row));
}

export function zeros(rows: number, columns: number): Table {
  return { rows, columns, values: new Float64Array(rows * columns) };
}

export function product(first: Table, ...rest: Table[]): Table {
  return rest.reduce((a, b) => addProduct(zeros(a.rows, b.columns), a, b), first);
}

/** Adds A B to `sum` in place, over the rows that both have. A fresh large table costs as much as the product. */
export function addProduct(sum: Table, a: Table, b: Table): Table {
  const left = { values: a.values, rowStep: a.columns, columnStep: 1 };
  addTo(sum.values, left, b.values, Math.min(sum.rows, a.rows), a.columns, b.columns);
  return sum;
}

/** A' W B, over as many rows as there are weights. */
export function cross(a: Table, b: Table, weights: Float64Array): Table {
  const { columns, values } = a;
  const sum = zeros(columns, b.columns);
  const scaled = new Float64Array(CROSS_BATCH * columns);
  const left = { values: scaled, rowStep: 1, columnStep: columns };
  for (let first = 0; first < weights.length; first += CROSS_BATCH) {
    const count = Math.min(CROSS_BATCH, weights.length - first);
    for (let row = 0, cell = 0; row < count; row++)
      for (let k = 0; k < columns; k++, cell++) scaled[cell] = weights[first + row] * values[first * columns + cell];
    addTo(sum.values, left, b.values.subarray(first * b.columns), columns, count, b.columns);
  }
  return sum;
}

/** Each column less its mean under `shares`, which add up to 1 and may cover only the first rows. */
export function centred(table: Table, shares: Float64Array): Table {
  const means = product(asTable(shares, shares.length), table).values;
  const values = table.values.slice();
  for (let start = 0; start < values.length; start += means.length)
    for (let column = 0; column < means.length; column++) values[start + column] -= means[column];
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
