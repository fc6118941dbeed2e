import { addOuter, type Numbers } from './linear.js';

export function tabulate(length: number, entry: (index: number) => number): Float64Array {
  const values = new Float64Array(length);
  for (let i = 0; i < length; i++) values[i] = entry(i);
  return values;
}

export function sumOver(length: number, term: (index: number) => number): number {
  let sum = 0;
  for (let i = 0; i < length; i++) sum += term(i);
  return sum;
}

/** A B, where A has `inner` columns and B has `inner` rows. */
export function multiply(a: Numbers, b: Numbers, inner: number): Float64Array {
  if (inner === 0) return new Float64Array(0);
  const rows = a.length / inner;
  const columns = b.length / inner;
  const product = new Float64Array(rows * columns);
  for (let row = 0; row < rows; row++)
    for (let k = 0; k < inner; k++)
      for (let column = 0; column < columns; column++)
        product[row * columns + column] += a[row * inner + k] * b[k * columns + column];
  return product;
}

/** A' W A for a matrix A of `width` columns, with W diagonal. */
export function gram(matrix: Numbers, width: number, weights?: Numbers): Float64Array {
  const result = new Float64Array(width * width);
  for (let row = 0; row * width < matrix.length; row++)
    addOuter(result, width, weights?.[row] ?? 1, matrix, row * width);
  for (let row = 0; row < width; row++) {
    for (let column = 0; column < row; column++) result[column * width + row] = result[row * width + column];
  }
  return result;
}

/** `count` numbers from `first` to `last`, each the same multiple of the one before. */
export function geometricSteps(first: number, last: number, count: number): Float64Array {
  return tabulate(count, (step) => first * (last / first) ** (step / (count - 1)));
}

/** Scaled to add up to 1. */
export function asShares(values: Float64Array): Float64Array {
  const sum = sumOver(values.length, (i) => values[i]);
  return values.map((value) => value / sum);
}
