import { InputError } from '../../errors.js';
import { clamp } from '../../math/linear.js';
import type { RoundOutline } from '../recipe.js';
import type { Task } from '../task.js';

const RESIDUAL_BOUND = 0.45;
const MAX_ITEMS_SENT = 960;

/** Cheap things first: popularity, weighted popularity, offsets, then as many factors as the population can carry. */
export function outline({ feedback, users, items, noise }: Task): RoundOutline[] {
  if (feedback !== 'ratings') throw new InputError(`The auto recipe serves ratings, not ${feedback}.`);
  const strength = users / (noise * Math.sqrt(items));
  const rank = strength > 40 ? Math.floor(clamp(Math.sqrt(strength) / 2, 2, 16)) : 0;
  const rounds = rank === 0 ? 0 : rank < 4 ? 4 : rank < 8 ? 6 : 8;
  const [countShare, offsetShare] = rank === 0 ? [0.2, 0.8] : [0.1, 0.25];
  const round = (step: string, share: number, bound: number, width = 1): RoundOutline => ({
    step,
    queries: [{ rows: items, width, maxRows: Math.min(items, MAX_ITEMS_SENT), shape: 'ball', bound, share }],
  });
  const factorShare = (1 - countShare - offsetShare) / rounds;
  return [
    round('weights', countShare / 2, 1),
    round('weights', countShare / 2, 1),
    round('offsets', offsetShare, RESIDUAL_BOUND),
    ...Array.from({ length: rounds }, () => round('factors', factorShare, 0.9 * RESIDUAL_BOUND, rank)),
  ];
}
