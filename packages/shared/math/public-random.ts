import alea from 'seedrandom/lib/alea.js';

/** Uniform numbers that anyone with the seed can repeat. Never a source of privacy noise. */
export function publicUniform(seed: string): () => number {
  return alea(seed);
}

export function publicNormals(seed: string, count: number): Float64Array {
  return normals(publicUniform(seed), count);
}

/** Standard normal numbers by Marsaglia's polar method. */
export function normals(uniform: () => number, count: number): Float64Array {
  const values = new Float64Array(count);
  for (let i = 0; i < count;) {
    const x = 2 * uniform() - 1;
    const y = 2 * uniform() - 1;
    const square = x * x + y * y;
    if (square >= 1 || square === 0) continue;
    const stretch = Math.sqrt((-2 * Math.log(square)) / square);
    values[i++] = x * stretch;
    if (i < count) values[i++] = y * stretch;
  }
  return values;
}
