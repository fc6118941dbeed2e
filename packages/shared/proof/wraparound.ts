import { reduce } from './field.js';
import type { Steps } from './steps.js';
import type { Xof } from './xof.js';

// A sum of squares in a field can be small although the numbers are not. But then the cells' product with a random
// vector of -1, 0 and 1 is large at least half the time (Rothblum, Omri, Chen and Talwar 2024, section 3.2).

const BYTES_A_STEP = 2 ** 18;
/** So many bytes' terms, each below 2^42 in size, add up exactly. */
const BYTES_BETWEEN_REDUCTIONS = 2 ** 9;

/** The product of the cells, or of a share of them, with each check's vector. Two bits give an entry: -1, 0, 0 or 1. */
export function* wraparoundResults(cells: Float64Array, checks: number, stream: Xof): Steps<Float64Array> {
  const width = Math.ceil(cells.length / 4);
  const padded = new Float64Array(4 * width);
  padded.set(cells);
  const results = new Float64Array(checks);
  const atOnce = Math.ceil(BYTES_A_STEP / width);
  for (let first = 0; first < checks; first += atOnce) {
    const some = results.subarray(first, first + atOnce);
    const vectors = stream.bytes(some.length * width);
    for (let start = 0; start < width; start += BYTES_BETWEEN_REDUCTIONS)
      addProducts(padded, vectors, start, Math.min(start + BYTES_BETWEEN_REDUCTIONS, width), some);
    yield;
  }
  return results;
}

/** Four cells at a time, through a table for each half of a byte. Only public randomness picks an entry. */
function addProducts(cells: Float64Array, vectors: Uint8Array, start: number, end: number, sums: Float64Array): void {
  const width = cells.length / 4;
  const table = new Float64Array(32);
  for (let column = start; column < end; column++) {
    fillTable(table, 0, cells, 4 * column);
    fillTable(table, 16, cells, 4 * column + 2);
    for (let check = 0, place = column; check < sums.length; check++, place += width) {
      const byte = vectors[place];
      sums[check] += table[byte & 15] + table[16 + (byte >> 4)];
    }
  }
  for (let check = 0; check < sums.length; check++) sums[check] = reduce(sums[check]);
}

function fillTable(table: Float64Array, start: number, cells: Float64Array, cell: number): void {
  const first = cells[cell];
  for (let bits = 0, place = start; bits < 4; bits++, place += 4) {
    const second = ((bits & 1) + (bits >> 1) - 1) * cells[cell + 1];
    table[place] = second - first;
    table[place + 1] = table[place + 2] = second;
    table[place + 3] = second + first;
  }
}
