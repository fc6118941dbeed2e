import { total } from '../../math/linear.js';
import { cellsOf, type Contribution } from '../query.js';
import type { Random } from '../random.js';
import type { Hashing } from '../terms.js';
import { forEachCell } from './box.js';
import type { Collector, LocalQuery, Randomiser } from './mechanism.js';

// Optimised local hashing (Wang, Blocki, Li and Jha 2017), which is the case of one slot. With more slots, several cells
// share one report, as in the collision mechanism (Wang et al. 2021), so that long visits lose less to sampling.

/** A prime above the cells of any live query. The coin picks one of the permutations (a x cell + b) mod PRIME. */
const PRIME = 65_537;

export const hashingRandomiser: Randomiser = {
  bytes: () => 2,
  randomise({ query, epsilon, coin }, contribution, random) {
    const { slots, buckets } = sizesOf(query);
    const [a, b] = permutationOf(coin);
    // Privacy needs only that no bucket fills two slots, so it rests on neither the sample nor the hash.
    const filled = [...new Set(sample(query, contribution, random).map((cell) => ((a * cell + b) % PRIME) % buckets))];
    const [own, any] = [filled[random.below(slots)], random.below(buckets)];
    const bucket = random.coin(1 - chanceOfSlot({ slots, buckets }, epsilon)) ? any : (own ?? any);
    return Uint8Array.of(bucket % 256, bucket >> 8);
  },
};

/** The sum has, for each cell, the number of reports that named its bucket. It ends with the number of all reports. */
export const hashingCollector: Collector = {
  cells: (query) => cellsOf(query) + 1,
  accepts: (query, report) => bucketIn(report) < sizesOf(query).buckets,
  add({ query, coin }, report, sum) {
    const { buckets } = sizesOf(query);
    const [a, b] = permutationOf(coin);
    const [undo, cells, bucket] = [inverseOf(a), cellsOf(query), bucketIn(report)];
    const step = (undo * buckets) % PRIME;
    let cell = (undo * (bucket + PRIME - b)) % PRIME;
    for (let place = bucket; place < PRIME; place += buckets, cell = (cell + step) % PRIME)
      if (cell < cells) sum[cell]++;
    sum[cells]++;
  },
  sensitivity: (query) => Math.sqrt(cellsOf(query)),
  decode(query, epsilon, sum) {
    const byChance = sum[cellsOf(query)] / sizesOf(query).buckets;
    const gain = hashingCollector.gain(query, epsilon);
    return sum.subarray(0, -1).map((count) => (count - byChance) * gain);
  },
  cellVariance(query) {
    const { buckets } = sizesOf(query);
    return (1 - 1 / buckets) / buckets;
  },
  gain(query, epsilon) {
    const { slots, buckets } = sizesOf(query);
    return (query.bound * Math.sqrt(slots)) / chanceOfSlot({ slots, buckets }, epsilon) / (1 - 1 / buckets);
  },
};

/** The number of buckets that has the least variance. */
export function hashingFor(slots: number, epsilon: number): Hashing {
  return { slots, buckets: Math.round(slots * Math.exp(epsilon)) + 1 };
}

/**
 * With this chance a report names the bucket in a random slot. Otherwise, or if that slot is empty, it names any bucket.
 * A bucket is likeliest when it fills the only slot in use, and least likely when others fill them all. This makes
 * that ratio e^epsilon, whatever sizes the server has chosen.
 */
function chanceOfSlot({ slots, buckets }: Hashing, epsilon: number): number {
  const odds = (slots * Math.expm1(epsilon)) / (buckets + slots - 1);
  return odds / (1 + odds);
}

function sizesOf({ hashing }: LocalQuery): Hashing {
  return hashing as Hashing;
}

/**
 * Systematic sampling of at most one cell for each slot. A cell's chance is its value times the root of the slots, so a
 * unit vector over as many cells as there are slots is kept whole. Chances are cut off at 1, and shrunk to fit the slots.
 */
function sample(query: LocalQuery, contribution: Contribution, random: Random): number[] {
  const { slots } = sizesOf(query);
  const [cells, chances]: number[][] = [[], []];
  forEachCell(query, contribution, (cell, value) => {
    cells.push(cell);
    chances.push(value > 0 ? Math.min(1, value * Math.sqrt(slots)) : 0);
  });
  const shrink = Math.min(1, slots / total(chances));
  let reached = random.uniform();
  return cells.filter((_, i) => Math.floor(reached) < Math.floor((reached += shrink * chances[i])));
}

function permutationOf(coin: number): [number, number] {
  return [1 + (Math.floor(coin / PRIME) % (PRIME - 1)), coin % PRIME];
}

/** By Fermat's little theorem. */
function inverseOf(value: number): number {
  let inverse = 1;
  for (let power = PRIME - 2, square = value; power > 0; power >>= 1, square = (square * square) % PRIME)
    if (power & 1) inverse = (inverse * square) % PRIME;
  return inverse;
}

function bucketIn(report: Uint8Array): number {
  return report[0] + 256 * report[1];
}
