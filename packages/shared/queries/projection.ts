import { hashText, mix } from '../math/hash.js';
import { noteWork } from '../math/interrupt.js';
import type { Contribution } from '../privacy/query.js';
import { denseContribution } from './query.js';

// The random projection of Shin et al. (2018, Section 4.3): a matrix of +-1 / sqrt(size) with a column for each item.
// Any column follows from the plan's seed, so the matrix is never sent and a device makes only the columns it needs.

export const MAX_PROJECTION = 4096;

/** Fills `signs` with one column of the matrix, as +1 and -1. */
export function projectionColumn(seed: string, column: number, signs: Int8Array): Int8Array {
  const salt = mix(hashText(seed) ^ mix(column));
  for (let row = 0, bits = 0; row < signs.length; row++, bits >>>= 1) {
    if (row % 32 === 0) bits = mix(salt + Math.imul(row, 0x9e3779b1));
    signs[row] = 2 * (bits & 1) - 1;
  }
  return signs;
}

/** Maps a contribution over `from` rows to one over `size` rows, of about the same norm. */
export function project(
  { rows, values, direction }: Contribution,
  from: number,
  size: number,
  seed: string,
): Contribution {
  const projected = new Float64Array(size);
  const signs = new Int8Array(size);
  for (let i = 0; i < rows.length; i++) {
    if (rows[i] >= from || !values[i]) continue;
    noteWork(2 * size + seed.length);
    const value = values[i] / Math.sqrt(size);
    projectionColumn(seed, rows[i], signs);
    for (let row = 0; row < size; row++) projected[row] += value * signs[row];
  }
  return { ...denseContribution(projected), direction };
}
