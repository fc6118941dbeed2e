import { clamp, dot, total } from '../../../math/linear.js';
import { topPositions } from '../../../math/search.js';

/** Only the most popular items are measured well enough, and only they reach a list by popularity. */
const TOP_ITEMS = 50;
/** Hits come in bursts, so the measure looks back over about ten releases. */
const KEPT = 0.9;
/** Top items that stray from their long average by less than the first part stand still, and by the second move fast. */
const STILL = 0.06;
const FAST = 0.16;

export interface Drift {
  covariance: number;
  squares: number;
}

/**
 * Adds one release to sum((recent - long) x (fresh - long)) and sum(long^2), over the top items. The fresh rates share
 * no noise with the two averages, so the first sum has mean 0 unless popularity really moves.
 */
export function learnDrift(before: Drift, [long, recent, fresh]: Float64Array[], precision: number): Drift {
  const top = topPositions(long, TOP_ITEMS);
  const usual = top.map((row) => long[row]);
  // All rates rise together when visits get longer, which is no change in popularity.
  const departures = (rates: Float64Array): number[] => {
    const scale = total(top.map((row) => rates[row])) / (total(usual) || 1);
    return top.map((row) => rates[row] - scale * long[row]);
  };
  return {
    covariance: KEPT * before.covariance + precision * dot(departures(recent), departures(fresh)),
    squares: KEPT * before.squares + precision * dot(usual, usual),
  };
}

/** From 0, if popularity stands still, to 1, if it moves fast. */
export function speedOf({ covariance, squares }: Drift): number {
  const straying = Math.sqrt(Math.max(covariance, 0) / (squares || 1));
  return clamp((straying - STILL) / (FAST - STILL), 0, 1);
}
