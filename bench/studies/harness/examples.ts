import type { Dataset } from '@hushrec/data';
import { clamp, dot, normals, publicUniform, sumOver, tabulate, topPositions } from '@hushrec/shared/math';
import { toUnit } from '@hushrec/shared/parameters';
import type { Example } from '../methods/local-descent.js';
import { meanOf } from './figures.js';

/** With a constant, that makes ten weights. Noise grows with their number, and the paper had millions of users. */
const KNOWN_ITEMS = 9;
/** The deviations of an invented target's weights and of its noise. They keep most targets inside the scale. */
const INVENTED = { weight: 0.25, noise: 0.25 };
const HELD_OUT_SHARE = 0.15;

export interface Task {
  train: Example[];
  test: Example[];
}

/**
 * One example a user: from their ratings of the most rated items, with 0 for none, predict their mean rating of the
 * rest. Those items define the task, so they are taken as public.
 */
export function ratingExamples({ catalogue, scale, train, userIds }: Dataset): Example[] {
  const counts = new Float64Array(catalogue.length);
  for (const item of train.items) counts[item]++;
  const known = topPositions(counts, KNOWN_ITEMS);
  // A file may be sorted, and descent needs its users in no order.
  const users = topPositions(tabulate(userIds.length, publicUniform('arrival')), userIds.length);
  return users.flatMap((user) => {
    const features = tabulate(1 + KNOWN_ITEMS, (k) => Number(k === 0));
    const rest: number[] = [];
    for (let i = train.starts[user]; i < train.starts[user + 1]; i++) {
      const [place, rating] = [known.indexOf(train.items[i]), toUnit(scale, train.values[i])];
      if (place < 0) rest.push(rating);
      else features[1 + place] = rating;
    }
    return rest.length > 0 ? { features, target: meanOf(rest) } : [];
  });
}

/** Uniform features and a noisy linear target. */
export function inventedExamples(users: number): Example[] {
  const uniform = publicUniform('examples');
  const weights = normals(uniform, 1 + KNOWN_ITEMS).map((normal) => INVENTED.weight * normal);
  return Array.from({ length: users }, () => {
    const features = weights.map((_, k) => (k === 0 ? 1 : 2 * uniform() - 1));
    return { features, target: clamp(dot(weights, features) + INVENTED.noise * normals(uniform, 1)[0], -1, 1) };
  });
}

export function holdOut(examples: Example[]): Task {
  const cut = Math.floor((1 - HELD_OUT_SHARE) * examples.length);
  return { train: examples.slice(0, cut), test: examples.slice(cut) };
}

/** The share of examples whose target is on the other side of the middle of the scale from their score. */
export function misclassified(examples: Example[], weights: Float64Array): number {
  return examples.filter(({ features, target }) => dot(weights, features) > 0 !== target > 0).length / examples.length;
}

export function rootMeanSquareError(examples: Example[], weights: Float64Array): number {
  const squares = sumOver(
    examples.length,
    (i) => (clamp(dot(weights, examples[i].features), -1, 1) - examples[i].target) ** 2,
  );
  return Math.sqrt(squares / examples.length);
}
