import { tabulate } from '../../math/matrix.js';
import { MAX_ROWS } from '../../privacy/grid-sizes.js';
import { solveTaste, targetOf, valueOf } from '../../ranking/taste.js';
import type { Step } from '../step.js';

/** The columns of an item: its bias, then its factors. */
export const RANK = 15;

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
