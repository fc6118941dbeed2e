import { reduceAll } from './field.js';
import type { Steps } from './steps.js';
import type { Xof } from './xof.js';

// A sum of squares in a field can be small although the numbers are not. But then the cells' product with a random
// vector of -1, 0 and 1 is large at least half the time (Rothblum, Omri, Chen and Talwar 2024, section 3.2).

const BYTES_A_STEP = 2 ** 18;
/** A word of a vector has two bits for each of so many cells. */
const CELLS_A_WORD = 16;
/** So many words' terms, each below 2^44 in size, add up exactly. */
const WORDS_BETWEEN_REDUCTIONS = 2 ** 7;

/** The product of the cells, or of a share of them, with each check's vector. Two bits give an entry: -1, 0, 0 or 1. */
export function* wraparoundResults(cells: Float64Array, checks: number, stream: Xof): Steps<Float64Array> {
  const width = Math.ceil(cells.length / 4);
  const results = new Float64Array(checks);
  const atOnce = Math.ceil(BYTES_A_STEP / width);
  for (let first = 0; first < checks; first += atOnce) {
    const some = results.subarray(first, first + atOnce);
    multiplyByVectors(cells, stream.bytes(some.length * width), some);
    yield;
  }
  return results;
}

function multiplyByVectors(cells: Float64Array, vectors: Uint8Array, sums: Float64Array): void {
  const [width, last] = [vectors.length / sums.length, Math.ceil(cells.length / CELLS_A_WORD) - 1];
  const view = new DataView(vectors.buffer, vectors.byteOffset, vectors.length);
  for (let word = 0; word < last; word++) {
    addProducts(tablesOf(cells, word), view, 4 * word, width, sums);
    if (word % WORDS_BETWEEN_REDUCTIONS === 0) reduceAll(sums);
  }
  // A vector need not end with a whole word. The bits that fill it up meet cells of zero.
  const [lastCells, ends] = [new Float64Array(CELLS_A_WORD), new Uint8Array(4 * sums.length)];
  lastCells.set(cells.subarray(CELLS_A_WORD * last));
  for (let i = 0; i < ends.length; i++) ends[i] = vectors[(i >> 2) * width + Math.min(4 * last + (i & 3), width - 1)];
  addProducts(tablesOf(lastCells, 0), new DataView(ends.buffer), 0, 4, sums);
  reduceAll(sums);
}

const tables = new Float64Array(8 * CELLS_A_WORD);

/** For each pair of a word's cells, what the 16 values of its four bits give. The next call overwrites them. */
function tablesOf(cells: Float64Array, word: number): Float64Array {
  for (let cell = CELLS_A_WORD * word, place = 0; place < 8 * CELLS_A_WORD; cell += 2) {
    const first = cells[cell];
    for (let bits = 0; bits < 4; bits++, place += 4) {
      const second = ((bits & 1) + (bits >> 1) - 1) * cells[cell + 1];
      tables[place] = second - first;
      tables[place + 1] = tables[place + 2] = second;
      tables[place + 3] = second + first;
    }
  }
  return tables;
}

/** Only public randomness picks an entry of a table. */
function addProducts(table: Float64Array, vectors: DataView, start: number, width: number, sums: Float64Array): void {
  for (let check = 0, place = start; check < sums.length; check++, place += width) {
    const bits = vectors.getInt32(place, true);
    const low =
      table[bits & 15] +
      table[16 | ((bits >> 4) & 15)] +
      (table[32 | ((bits >> 8) & 15)] + table[48 | ((bits >> 12) & 15)]);
    const high =
      table[64 | ((bits >> 16) & 15)] +
      table[80 | ((bits >> 20) & 15)] +
      (table[96 | ((bits >> 24) & 15)] + table[112 | (bits >>> 28)]);
    sums[check] += low + high;
  }
}
