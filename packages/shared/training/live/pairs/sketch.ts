import { total } from '../../../math/linear.js';
import { asShares, tabulate } from '../../../math/matrix.js';
import { topPositions } from '../../../math/search.js';
import type { LivePublished } from '../../../parameters/published.js';
import type { Estimate } from '../../../privacy/query.js';
import type { PairCells } from '../../../queries/live/pairs.js';
import { reorderer } from '../by-id.js';
import type { Averages } from '../popularity/averages.js';

/** Pairs of rarer items never show through the noise. */
export const MOST_PAIRED_ITEMS = 3000;
/** With no privacy noise, a cell is still this uncertain by chance alone. */
const LEAST_NOISE = 0.3;

/** One round's noisy sum of pairs, and what was popular meanwhile. */
export interface Sketch extends PairCells {
  /** The sums and the round's declared weight, both in deviations of the noise. */
  sums: Float32Array;
  weight: number;
  /** The most popular items, and each one's part of all use. */
  items: string[];
  shares: Float32Array;
}

export function sketchOf(
  { live, factors }: LivePublished,
  { mean, noise, reports }: Estimate,
  { items, averages: [long, season] }: Averages,
): Sketch {
  const shares = asShares(tabulate(items.length, (i) => Math.exp(long.logs[i]) + Math.exp(season.logs[i])));
  const top = topPositions(shares, MOST_PAIRED_ITEMS);
  const weight = 1 / Math.max(noise, LEAST_NOISE / reports);
  return {
    salt: live.salt,
    first: factors.ranking.head,
    end: mean.length,
    sums: new Float32Array(mean).map((value) => value * weight),
    weight,
    items: top.map((i) => items[i]),
    shares: Float32Array.from(top, (i) => shares[i]),
  };
}

/** An item that the sketch does not name was rarer than all that it does, or not yet listed. */
export function sharesIn({ items, shares }: Sketch, wanted: string[]): Float64Array {
  return reorderer(items, wanted)(shares, (shares.at(-1) ?? 0) / 2);
}

/** From 0, if other items were popular in the two rounds, to 1, if the same ones were. */
export function overlapOf(earlier: Sketch, { items, shares }: Sketch): number {
  return total(sharesIn(earlier, items).map((share, i) => Math.sqrt(share * shares[i]))) ** 2 / total(shares) ** 2;
}
