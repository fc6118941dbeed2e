import { mix } from '../../math/hash.js';
import { noteWork } from '../../math/interrupt.js';
import type { LivePublished } from '../../parameters/published.js';
import { trendingScores } from '../../ranking/ranker.js';

/** About this many items tell a gradient nearly as well as all of them. A catalogue of twice as many is not sampled. */
const SAMPLE_SIZE = 1024;

/** The items that a visit's choices are compared with. */
export interface Alternatives {
  numbers: Int32Array;
  /** By number, the log of each listed item's chance of being among them. Undefined if they are the whole catalogue. */
  logChances?: Float32Array;
  isSampled(number: number): boolean;
}

const known = new WeakMap<LivePublished, Alternatives>();

/** A sample that follows from the public model alone. Half of it is drawn by recent popularity, and half evenly. */
export function alternativesIn(published: LivePublished): Alternatives {
  const { listed, size } = published.catalogue;
  if (listed.length <= 2 * SAMPLE_SIZE) return { numbers: listed, isSampled: () => true };
  let alternatives = known.get(published);
  if (alternatives) return alternatives;
  const rates = trendingScores(published);
  noteWork(60 * listed.length);
  let sum = 0;
  for (const number of listed) sum += rates[number] = Math.exp(rates[number]);
  const [logChances, sampled] = [new Float32Array(size + 1), new Uint8Array(size + 1)];
  for (const number of listed) {
    const chance = Math.min(1, (SAMPLE_SIZE / 2) * ((rates[number] / sum || 0) + 1 / listed.length));
    logChances[number] = Math.log(chance);
    sampled[number] = Number(mix(number ^ published.live.salt) < chance * 2 ** 32);
  }
  const isSampled = (number: number): boolean => sampled[number] === 1;
  known.set(published, (alternatives = { numbers: listed.filter(isSampled), logChances, isSampled }));
  return alternatives;
}
