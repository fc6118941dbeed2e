import type { Catalogue } from '../../../catalogue/catalogue.js';
import { sumOver } from '../../../math/matrix.js';
import { withScratch } from '../../../math/scratch.js';
import { bisect } from '../../../math/search.js';
import { scalesOf } from '../../../ranking/closeness.js';
import { likenessTo } from '../../../ranking/likeness.js';

/** About this many pairs of popular items are read. More would only take time. */
const MOST_CANDIDATES = 60_000;
/** Items that are alike are read this much further down the ranks, up to as many pairs again. */
const ALIKE = { level: 2, reach: 30 };
/** Each cosine of words that is passed, and each gap between the ids' bins that is not, makes two items one level more alike. */
const WORDS = [0.15, 0.5];
const ID_GAPS = [2, 0];
const LEVELS = 1 + WORDS.length + ID_GAPS.length;
/** Within a band the ranks' product varies by this factor. The offsets put enough pairs into the first band. */
const BAND = { factor: 4, rank: 5, product: 300 };

/** Pairs by their items' ranks. Those of one band are about as popular and as alike, and so share a prior. */
export interface Candidates {
  firsts: number[];
  seconds: number[];
  bands: number[][];
}

/** Chooses from the catalogue and from `numbers`, which are in order of released popularity. */
export function candidatesAmong(catalogue: Catalogue, numbers: Int32Array): Candidates {
  const { length } = numbers;
  const countWithin = (reach: number): number =>
    sumOver(length, (a) => Math.max(0, Math.min(length, Math.floor(reach / (a + 1))) - a - 1));
  const reach = bisect((product) => countWithin(product) <= MOST_CANDIDATES, 0, length ** 2);
  const bins = scalesOf(catalogue).ids[0]?.bins;
  const [firsts, seconds]: number[][] = [[], []];
  const bands: number[][] = [];
  let alike = 0;
  for (let a = 0; a < length; a++)
    withScratch(() => {
      const words = likenessTo(catalogue, numbers, [numbers[a]], [1]);
      const end = reach / (a + 1);
      for (let b = a + 1; b < Math.min(length, ALIKE.reach * end); b++) {
        const cosine = words ? words[numbers[b]] : 0;
        const gap = bins ? Math.abs(bins[numbers[a]] - bins[numbers[b]]) : Infinity;
        const level = +(cosine > WORDS[0]) + +(cosine > WORDS[1]) + +(gap <= ID_GAPS[0]) + +(gap <= ID_GAPS[1]);
        if (b + 1 > end && !(level >= ALIKE.level && alike++ < MOST_CANDIDATES)) continue;
        const size = Math.log((a + BAND.rank) * (b + BAND.rank) + BAND.product) / Math.log(BAND.factor);
        (bands[LEVELS * Math.floor(size) + level] ??= []).push(firsts.length);
        firsts.push(a);
        seconds.push(b);
      }
    });
  return { firsts, seconds, bands: bands.filter(Boolean) };
}
