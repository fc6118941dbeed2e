import { mix } from './hash.js';

export function nextPowerOfTwo(size: number): number {
  let power = 1;
  while (power < size) power *= 2;
  return power;
}

/** An entry of Sylvester's Hadamard matrix: -1 where the two indices share an odd number of bits. */
export function hadamardEntry(row: number, column: number): number {
  let bits = row & column;
  for (let shift = 16; shift > 0; shift >>= 1) bits ^= bits >>> shift;
  return 1 - 2 * (bits & 1);
}

/** Multiplies by the Hadamard matrix in place, in n log n steps. The length must be a power of two. */
export function hadamardTransform(values: Float64Array): Float64Array {
  for (let half = 1; half < values.length; half *= 2) {
    for (let block = 0; block < values.length; block += 2 * half) {
      for (let i = block; i < block + half; i++) {
        const first = values[i];
        values[i] = first + values[i + half];
        values[i + half] = first - values[i + half];
      }
    }
  }
  return values;
}

/** A fixed, patternless sign for each column, so that no natural vector lines up with one Hadamard row. */
export function columnSign(column: number): number {
  return 1 - 2 * (mix(column + 1) & 1);
}
