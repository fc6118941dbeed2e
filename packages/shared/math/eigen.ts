import { diagonal, type Numbers } from './linear.js';
import { sumOver, tabulate } from './matrix.js';

const MAX_SWEEPS = 60;

export interface Spectrum {
  /** Largest first. */
  values: Float64Array;
  /** Column k belongs to `values[k]`. */
  vectors: Float64Array;
}

/** Decomposes a small symmetric matrix by cyclic Jacobi rotations. */
export function eigen(matrix: Numbers, size: number): Spectrum {
  const a = Float64Array.from(matrix);
  const vectors = diagonal(new Float64Array(size).fill(1));
  const negligible = 1e-14 * Math.sqrt(sumOver(a.length, (i) => a[i] ** 2));
  for (let sweep = 0, rotated = true; rotated && sweep < MAX_SWEEPS; sweep++) {
    rotated = false;
    for (let p = 0; p < size; p++) {
      for (let q = p + 1; q < size; q++) {
        if (!(Math.abs(a[p * size + q]) > negligible)) continue;
        const theta = (a[q * size + q] - a[p * size + p]) / (2 * a[p * size + q]);
        const tangent = (theta < 0 ? -1 : 1) / (Math.abs(theta) + Math.sqrt(theta * theta + 1));
        const cosine = 1 / Math.sqrt(tangent * tangent + 1);
        rotate(a, p, q, size, size, cosine, tangent * cosine);
        rotate(a, p * size, q * size, 1, size, cosine, tangent * cosine);
        rotate(vectors, p, q, size, size, cosine, tangent * cosine);
        rotated = true;
      }
    }
  }
  const order = Array.from({ length: size }, (_, k) => k).sort((p, q) => a[q * size + q] - a[p * size + p]);
  return {
    values: tabulate(size, (k) => a[order[k] * (size + 1)]),
    vectors: tabulate(size * size, (cell) => vectors[cell - (cell % size) + order[cell % size]]),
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

function rotate(
  a: Float64Array,
  p: number,
  q: number,
  stride: number,
  count: number,
  cosine: number,
  sine: number,
): void {
  for (let k = 0; k < count * stride; k += stride) {
    const first = a[p + k];
    a[p + k] = cosine * first - sine * a[q + k];
    a[q + k] = sine * first + cosine * a[q + k];
  }
}
