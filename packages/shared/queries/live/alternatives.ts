import { mix } from '../../math/hash.js';
import { noteWork } from '../../math/interrupt.js';
import type { LivePublished } from '../../parameters/published.js';
import { trendingScores } from '../../ranking/ranker.js';

/** About this many items tell a gradient nearly as well as all of them. A catalogue of twice as many is not sampled. */
const SAMPLE_SIZE = 1024;

/** The items that a visit's choices are compared with. */
export interface Alternatives {
  numbers: Int32Array;
  /** By number, the chance that each listed item had of being among them. Undefined if they are the whole catalogue. */
  chances?: Float32Array;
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
  noteWork(40 * listed.length);
  let sum = 0;
  for (const number of listed) sum += rates[number] = Math.exp(rates[number]);
  const chances = new Float32Array(size);
  for (const number of listed)
    chances[number] = Math.min(1, (SAMPLE_SIZE / 2) * ((rates[number] / sum || 0) + 1 / listed.length));
  const isSampled = (number: number): boolean => (mix(number ^ published.live.salt) >>> 0) / 2 ** 32 < chances[number];
  known.set(published, (alternatives = { numbers: listed.filter(isSampled), chances, isSampled }));
  return alternatives;
}
