import { tabulate } from '../../../math/matrix.js';
import type { Estimate } from '../../../privacy/query.js';
import { bucketOf, TABLES } from '../../../queries/steps/sketch.js';
import type { LiveTask } from '../contract.js';

// Finds the popular items among those that devices do not hold. Reports count them in a count-min sketch (Cormode and
// Muthukrishnan 2005), which is part of the query about popularity, so they share its clipping, its noise and its charge.

/** In releases: one for an item that is suddenly wanted, and one for an item that a few visitors want every day. */
const HALF_LIVES = [2, 32];
/** Three tables of this many cells tell a few hundred popular items from a million others. */
const MOST_CELLS_A_TABLE = 2048;
/** Where a report's cells are scarce, the sketch takes this part of them. */
const CELLS_PART = 0.1;
/**
 * In deviations of the noise: how far an item's cells must stand out together, and each alone. Chance takes about 30 of
 * a million items past the first. That costs little, since each displaces only the least used item that devices hold.
 */
const EVIDENCE = { together: 4, each: 1.3 };

/** Faded sums of the sketch's cells, and the variance of the noise on each. There is one for each half-life. */
export type UnheldCounts = { sums: Float64Array; variance: number }[];

export function unheldCellsFor({ maxCells }: LiveTask): number {
  return TABLES * Math.min(MOST_CELLS_A_TABLE, Math.floor((CELLS_PART * maxCells) / TABLES));
}

/** sums = kept x sums + the release's sums, where kept = 2^(-releases / half-life). `cells` are the estimate's last. */
export function learnUnheld(
  before: UnheldCounts | undefined,
  { mean, noise, reports }: Estimate,
  cells: number,
  releases: number,
): UnheldCounts {
  const released = mean.subarray(-cells);
  return HALF_LIVES.map((halfLife, k) => {
    const old = before?.[k]?.sums.length === cells ? before[k] : undefined;
    const kept = 0.5 ** (releases / halfLife);
    return {
      sums: tabulate(cells, (cell) => kept * (old?.sums[cell] ?? 0) + reports * released[cell]),
      variance: kept ** 2 * (old?.variance ?? 0) + (reports * noise) ** 2,
    };
  });
}

/** The positions among `keys`, which are the hashes of ids, of the items that stand out. The clearest come first. */
export function standingOut(counts: UnheldCounts, keys: Uint32Array): number[] {
  const found = counts.flatMap(({ sums, variance }) => peeled(scoresOf(sums, variance), keys));
  return [...new Set(found.sort((a, b) => b.score - a.score).map(({ position }) => position))];
}

/** Each cell's excess over the median, which is what the long tail gives every cell, in deviations of the noise. */
function scoresOf(sums: Float64Array, variance: number): Float64Array {
  const median = sums.slice().sort()[sums.length >> 1];
  // Without noise, one visit is still no evidence.
  const deviation = Math.sqrt(Math.max(variance, 1 / TABLES));
  return sums.map((sum) => (sum - median) / deviation);
}

/**
 * An item that nobody wants may share each of its cells with a popular one. So the clearest item is taken first, its
 * count is subtracted from its cells, and the others are judged by what is left.
 */
function peeled(scores: Float64Array, keys: Uint32Array): { position: number; score: number }[] {
  const cellsOf = (position: number): number[] =>
    Array.from({ length: TABLES }, (_, table) => bucketOf(keys[position], table, scores.length));
  const judged = (position: number): { least: number; mean: number } | undefined => {
    let [least, sum] = [Infinity, 0];
    for (let table = 0; table < TABLES; table++) {
      const score = scores[bucketOf(keys[position], table, scores.length)];
      if (!(score > EVIDENCE.each)) return undefined;
      least = Math.min(least, score);
      sum += score;
    }
    // A cell far above the least one holds another item too, and is no evidence for this one.
    const mean = Math.min(sum / TABLES, least + 1);
    return mean * Math.sqrt(TABLES) > EVIDENCE.together ? { least, mean } : undefined;
  };
  const candidates: { position: number; clarity: number }[] = [];
  for (let position = 0; position < keys.length; position++) {
    const own = judged(position);
    if (!own) continue;
    const highest = Math.max(...cellsOf(position).map((cell) => scores[cell]));
    // An item's own cells are about equal.
    candidates.push({ position, clarity: own.least ** 2 / highest });
  }
  return candidates
    .sort((a, b) => b.clarity - a.clarity)
    .flatMap(({ position }) => {
      const own = judged(position);
      if (own) for (const cell of cellsOf(position)) scores[cell] -= own.mean;
      return own ? { position, score: own.mean } : [];
    });
}
