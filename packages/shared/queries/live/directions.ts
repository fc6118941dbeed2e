import { normalise } from '../../math/linear.js';
import { MAX_ROWS } from '../../privacy/grid-sizes.js';
import { strengthOf } from '../../ranking/affinity.js';
import { factorEvents } from '../../ranking/history.js';
import { combineRows } from '../profile.js';
import { MAX_TERMS } from '../step.js';
import type { LiveQuery } from './contract.js';

/** A device weighs an item by its published popularity to this power, so that hits do not take its whole norm. */
export const RARITY = -0.4;

/**
 * One step of the power method: the device's new items times the direction of its whole history along the axes of
 * `itemFactors`.
 */
export const directionsQuery: LiveQuery = {
  limits: [MAX_ROWS, MAX_TERMS],
  contribute(published, events, query) {
    const { factors } = published;
    const { head, itemFactors, correlations, popularity } = factors.ranking;
    const { rows } = factorEvents(published, events);
    const strengths = events.values.map((value, i) => (rows[i] < head ? strengthOf(factors, value) : 0));
    const direction = combineRows(itemFactors, correlations.length, rows, strengths);
    // One item alone says nothing of what goes with what.
    const isEnough = strengths.filter(Boolean).length > 1;
    const values = strengths.map((strength, i) =>
      isEnough && i >= events.firstNew && rows[i] < query.rows ? strength * (popularity[rows[i]] ** RARITY || 0) : 0,
    );
    [values, direction].forEach(normalise);
    return { rows, values, direction };
  },
};
