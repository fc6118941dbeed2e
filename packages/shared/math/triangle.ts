import type { Numbers } from './linear.js';

// A symmetric matrix travels as its upper triangle. Entries off the diagonal are multiplied by the square root of 2,
// so the triangle of u u' has the norm |u|^2 whichever way u points, and no part of the bound goes unused.

export function triangleSize(size: number): number {
  return (size * (size + 1)) / 2;
}

/** The packed triangle of u u'. */
export function outerTriangle(u: Numbers): Float64Array {
  const triangle = new Float64Array(triangleSize(u.length));
  for (let row = 0, cell = 0; row < u.length; row++) {
    for (let column = row; column < u.length; column++)
      triangle[cell++] = u[row] * u[column] * (row === column ? 1 : Math.SQRT2);
  }
  return triangle;
}

/** The whole matrix from the packed triangle that begins at `start`. */
export function fromTriangle(triangles: Numbers, size: number, start = 0): Float64Array {
  const matrix = new Float64Array(size * size);
  for (let row = 0, cell = start; row < size; row++) {
    for (let column = row; column < size; column++) {
      const entry = triangles[cell++] / (row === column ? 1 : Math.SQRT2);
      matrix[row * size + column] = matrix[column * size + row] = entry;
    }
  }
  return matrix;
}
