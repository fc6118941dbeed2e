import * as v from 'valibot';
import { FormatError, pack, unpack } from '../encoding/packing.js';
import { listOf, parseAs } from '../encoding/schemas.js';

const VERSION = 1;
/** They take about 12 KB compressed, and bound a list's work on them. */
export const MOST_PAIRS = 6000;
/** A strength travels as the nearest whole power of this. */
const STRENGTH_STEP = 2 ** (1 / 4);
const MOST_STEPS = 100;

/** Two items by their numbers, and by how many deviations of the noise their count stands out. */
export type Pair = [a: number, b: number, strength: number];

/** Item n's neighbours are `numbers` from `starts[n]` to `starts[n + 1]`. Their `chances` add up to less than 1. */
export interface Neighbours {
  starts: Int32Array;
  numbers: Int32Array;
  chances: Float32Array;
  /** A chance times the item's total is the pair's strength. */
  totals: Float64Array;
}

/** This much strength stands for all the neighbours that are not known, so that one weak pair says little. */
const UNKNOWN_STRENGTH = 5;

const schema = v.object({ version: v.literal(VERSION), columns: listOf(v.custom<number[]>(isColumn), 3, 3) });

/** By hand, since a schema takes several times as long over thousands of numbers. */
function isColumn(column: unknown): boolean {
  return Array.isArray(column) && column.length <= MOST_PAIRS && column.every(Number.isInteger);
}

/** Three columns of small whole numbers, which compress well. */
export function encodePairs(pairs: Pair[]): Uint8Array {
  const sorted = pairs
    .map(([a, b, strength]) => [
      Math.min(a, b),
      Math.max(a, b),
      Math.round(Math.log(strength) / Math.log(STRENGTH_STEP)),
    ])
    .sort((p, q) => p[0] - q[0] || p[1] - q[1]);
  const columns = [
    sorted.map(([low], i) => low - (sorted[i - 1]?.[0] ?? 0)),
    sorted.map(([low, high], i) => high - (sorted[i - 1]?.[0] === low ? sorted[i - 1][1] : low)),
    sorted.map(([, , steps]) => Math.max(-MOST_STEPS, Math.min(MOST_STEPS, steps))),
  ];
  return pack({ version: VERSION, columns });
}

/** For a catalogue of `size` items. */
export function decodePairs(bytes: Uint8Array, size: number): Neighbours {
  const [lows, highs, steps] = parseAs(schema, unpack(bytes), 'The pairs').columns;
  const ends = new Int32Array(2 * lows.length);
  const [starts, sums] = [new Int32Array(size + 2), new Float64Array(size).fill(UNKNOWN_STRENGTH)];
  const strengthAt = (end: number): number => STRENGTH_STEP ** steps[end >> 1];
  for (let i = 0, low = 0, high = 0; i < ends.length; i += 2) {
    high = (lows[i / 2] ? (low += lows[i / 2]) : high) + highs[i / 2];
    if (!(low >= 0 && low < high && high < size && Math.abs(steps[i / 2]) <= MOST_STEPS))
      throw new FormatError('The pairs do not fit the other files of the model.');
    ends[i] = low;
    ends[i + 1] = high;
  }
  // A counting sort. Each item's end is found first, and is moved back to its start as its neighbours are entered.
  ends.forEach((number, end) => {
    starts[number]++;
    sums[number] += strengthAt(end);
  });
  for (let number = 1; number < starts.length; number++) starts[number] += starts[number - 1];
  const [numbers, chances] = [new Int32Array(ends.length), new Float32Array(ends.length)];
  ends.forEach((number, end) => {
    numbers[--starts[number]] = ends[end ^ 1];
    chances[starts[number]] = strengthAt(end) / sums[number];
  });
  return { starts, numbers, chances, totals: sums };
}
