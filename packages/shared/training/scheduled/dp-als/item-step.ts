import { mapSpectrum } from '../../../math/eigen.js';
import { cholesky, solveCholesky, type Numbers } from '../../../math/linear.js';
import { gram, multiply, sumOver, tabulate } from '../../../math/matrix.js';
import { fromTriangle, triangleSize } from '../../../math/triangle.js';

/** The nearest positive semi-definite matrix: negative eigenvalues become 0. */
export function projectToPsd(matrix: Numbers, size: number): Float64Array {
  return mapSpectrum(matrix, size, (value) => Math.max(value, 0));
}

/** The sum of all items' Gram matrices, in which most of the noise cancels. */
export function pooledGram(grams: Float64Array, rank: number): Float64Array {
  const size = triangleSize(rank);
  const sum = tabulate(size, (cell) => sumOver(grams.length / size, (item) => grams[item * size + cell]));
  return projectToPsd(fromTriangle(sum, rank), rank);
}

/**
 * Lines 10 and 11 of Algorithm 1, for every item. `shared` is the ridge plus any global Gram term, and must be positive
 * definite. It is added after the projection: the paper adds it before, which lets noise cancel it.
 */
export function solveItems(grams: Float64Array, sides: Float64Array, shared: Numbers, rank: number): Float64Array {
  const factors = sides.slice();
  for (let item = 0; item * rank < factors.length; item++) {
    const own = projectToPsd(fromTriangle(grams, rank, item * triangleSize(rank)), rank);
    const system = own.map((entry, cell) => entry + shared[cell]);
    solveCholesky(cholesky(system, rank), factors.subarray(item * rank, (item + 1) * rank));
  }
  return factors;
}

/** Line 13, V (V'V)^(-1/2), scaled so that each column has a mean square of 1. An empty direction stays empty. */
export function orthonormalise(factors: Float64Array, rank: number): Float64Array {
  const items = factors.length / rank;
  const inverseRoot = mapSpectrum(gram(factors, rank), rank, (value, largest) =>
    value > 1e-12 * largest ? Math.sqrt(items / value) : 0,
  );
  return multiply(factors, inverseRoot, rank);
}
