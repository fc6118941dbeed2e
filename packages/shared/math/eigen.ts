import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import type { Numbers } from './linear.js';
import { sumOver, tabulate } from './matrix.js';

export interface Spectrum {
  /** Largest first. */
  values: Float64Array;
  /** Column k belongs to `values[k]`. */
  vectors: Float64Array;
}

/** Decomposes a symmetric matrix. */
export function eigen(matrix: Numbers, size: number): Spectrum {
  const ascending = new EigenvalueDecomposition(Matrix.from1DArray(size, size, matrix), { assumeSymmetric: true });
  const vectors = ascending.eigenvectorMatrix;
  return {
    values: Float64Array.from(ascending.realEigenvalues).reverse(),
    vectors: tabulate(size * size, (cell) => vectors.get(Math.floor(cell / size), size - 1 - (cell % size))),
  };
}

/** The symmetric matrix with the same eigenvectors and each eigenvalue passed through `change`. */
export function mapSpectrum(
  matrix: Numbers,
  size: number,
  change: (value: number, largest: number) => number,
): Float64Array {
  const { values, vectors } = eigen(matrix, size);
  const changed = values.map((value) => change(value, values[0]));
  return tabulate(size * size, (cell) => {
    const row = cell - (cell % size);
    const column = (cell % size) * size;
    return sumOver(size, (k) => vectors[row + k] * changed[k] * vectors[column + k]);
  });
}
