import { tabulate } from '../../math/matrix.js';
import type { Step } from '../recipe.js';
import { solveTaste, targetOf, valueOf } from '../taste.js';

export const LDP_GD_STEPS: Record<string, Step> = {
  /** Line 8 of Algorithm 1 in Shin et al. (2018). */
  gradient(model, events) {
    const { rows, values } = events;
    const taste = solveTaste(model, events);
    const slopes = tabulate(rows.length, (i) => -2 * (targetOf(model, values[i]) - valueOf(model, taste, rows[i])));
    // An item's first factor is its offset, which everyone weighs by 1. The user's own level stays on the device.
    taste[0] = 1;
    return [{ rows, values: slopes, direction: taste }];
  },
};
