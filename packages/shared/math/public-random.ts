import alea from 'seedrandom/lib/alea.js';
import { normals } from './normal.js';

/** Uniform numbers that anyone with the seed can repeat. Never a source of privacy noise. */
export function publicUniform(seed: string): () => number {
  return alea(seed);
}

export function publicNormals(seed: string, count: number): Float64Array {
  return normals(publicUniform(seed), count);
}
