import { mix } from '../../math/hash.js';
import { tabulate } from '../../math/matrix.js';
import { topPositions } from '../../math/search.js';
import type { Events, Model } from '../../parameters/model.js';

/** Positions of up to `count` events, each as likely as any other. Privacy does not rest on this choice. */
export function uniformSample(model: Model, events: Events, count: number): number[] {
  // Seeding with the whole history keeps devices from all favouring the same items.
  const seed = events.keys.reduce((bits, key) => bits ^ key, 0);
  return bestListed(model, events, count, (i) => mix(events.keys[i] ^ seed));
}

/** Adaptive sampling (Section 5.1). Frequent items are listed by falling noisy count, so the rarest come last. */
export function rarestSample(model: Model, events: Events, count: number): number[] {
  return bestListed(model, events, count, (i) => events.rows[i]);
}

function bestListed(model: Model, { rows }: Events, count: number, score: (position: number) => number): number[] {
  const listed: number[] = [];
  for (let i = 0; i < rows.length; i++) if (rows[i] < model.items.length) listed.push(i);
  if (listed.length <= count) return listed;
  const scores = tabulate(listed.length, (i) => score(listed[i]));
  return topPositions(scores, count).map((i) => listed[i]);
}
