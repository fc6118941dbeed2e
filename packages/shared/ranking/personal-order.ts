import { tabulate } from '../math/matrix.js';
import type { Scores } from './ranker.js';

/**
 * The log-odds of a page's results, by place: w x taste - (1 - w) x ln(1 + place), scaled so that the weightier term counts
 * in full. The given order is taken for odds that follow Zipf's law, and a taste is the log of how much this user raises them.
 */
export function personalScores(count: number, tasteAt: (place: number) => number, weight: number): Scores {
  const scale = Math.max(weight, 1 - weight);
  // A score that is not finite would leave its result out.
  const finite = (taste: number): number => (Number.isFinite(taste) ? taste : 0);
  return tabulate(count, (place) => (weight * finite(tasteAt(place)) - (1 - weight) * Math.log1p(place)) / scale);
}
