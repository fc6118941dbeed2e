import { tabulate } from '../../../math/matrix.js';
import { MAX_ROWS } from '../../../privacy/grid-sizes.js';
import type { Estimate } from '../../../privacy/query.js';
import type { Progress, Run } from '../recipe.js';
import type { Step } from '../../../queries/step.js';
import { solveTaste, targetOf, valueOf } from '../../../ranking/taste.js';
import { FIRST_SPREAD, progressOf, RANK } from './model.js';

/** The items' regularization, which is next to none. */
const ITEM_RIDGE = 1e-8;
/** Noise alone may move a factor by this part of its first size in one step. */
const MOST_NOISE_STEP = 0.3;

/** Line 8 of Algorithm 1 in Shin et al. (2018). */
export const gradientStep: Step = {
  limits: [[MAX_ROWS, RANK, 'box']],
  contribute(model, events) {
    const { rows, values } = events;
    const taste = solveTaste(model, events);
    const slopes = tabulate(rows.length, (i) => -2 * (targetOf(model, values[i]) - valueOf(model, taste, rows[i])));
    // An item's first factor is its offset, which everyone weighs by 1. The user's own level stays on the device.
    taste[0] = 1;
    return [{ rows, values: slopes, direction: taste }];
  },
};

/** V -= (mean gradient + 2 x regularization x V) / (round x correction): the server's step in that algorithm. */
export function updateGradient(
  run: Run,
  { memory: { factors } }: Progress,
  round: number,
  [{ mean, noise }]: Estimate[],
): Progress {
  const { rows, projectedFrom = rows } = run.rounds[round].queries[0];
  // The paper descends along the plain pseudo-inverse, without scaling it back up.
  const kept = rows / projectedFrom;
  const rate = 1 / (round + 1) / correctionFactor(kept * noise);
  return progressOf(
    run,
    factors.map((value, cell) => value - rate * (kept * mean[cell] + 2 * ITEM_RIDGE * value)),
  );
}

/**
 * The paper divides steps by k^2, which suits one level of noise, and advises against any factor where noise is small.
 * This one follows the noise, so that a step never moves a factor by much of its first size through noise alone.
 */
function correctionFactor(noise: number): number {
  return Math.max(1, noise / (MOST_NOISE_STEP * FIRST_SPREAD));
}
