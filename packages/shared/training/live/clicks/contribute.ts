import { normalise } from '../../../math/linear.js';
import { combineRows } from '../../../queries/profile.js';
import { calibrationStep } from '../../../queries/steps/calibration.js';
import { strengthOf } from '../../../ranking/affinity.js';
import type { ContributeFactors } from '../learner.js';

/** A device weighs an item by its published popularity to this power, so that hits do not take its whole norm. */
export const RARITY = -0.4;

/**
 * One step of the power method: the device's new items times the direction of its whole history along the axes of
 * `itemFactors`. Then how well one half of the history foretells the other along those axes.
 */
export const contributeClicks: ContributeFactors = (queries, model, events) => {
  const { rows, firstNew } = events;
  const { head, itemFactors, correlations, popularity } = model.ranking;
  const strengths = events.values.map((value, i) => (rows[i] < head ? strengthOf(model, value) : 0));
  const direction = combineRows(itemFactors, correlations.length, rows, strengths);
  // One item alone says nothing of what goes with what.
  const isEnough = strengths.filter(Boolean).length > 1;
  const values = strengths.map((strength, i) =>
    isEnough && i >= firstNew && rows[i] < queries[0].rows ? strength * (popularity[rows[i]] ** RARITY || 0) : 0,
  );
  [values, direction].forEach(normalise);
  return [{ rows, values, direction }, ...calibrationStep.contribute(model, events, queries)];
};
