import { normalise } from '../../../../math/linear.js';
import { MAX_ROWS } from '../../../../privacy/grid-sizes.js';
import { MAX_TERMS, type Step } from '../../../../queries/step.js';
import { learnFactors, type Factors } from '../clicks/factors.js';
import type { ClicksUpdate } from '../clicks/memory.js';
import { withFactors } from '../clicks/publish.js';
import { combineRows, profileOf } from '../../../../queries/profile.js';
import { learnAudience } from '../ratings/audience.js';
import { focusedItems } from '../ratings/focus.js';
import type { RatingsUpdate } from '../ratings/memory.js';
import { alternates } from '../ratings/schedule.js';

/**
 * Who uses what: x (x' P) / |x' P|, for the device's unit profile x and the published probe P. Over all devices that is
 * one step of the noisy power method on the items' co-occurrence. Scaling each direction to length 1 is ours.
 */
export const audienceStep: Step = {
  limits: [[MAX_ROWS, MAX_TERMS]],
  contribute(model, events, [query]) {
    const values = profileOf(model, events, query.rows, 2);
    const direction = combineRows(model.hints.probe, query.width, events.rows, values);
    normalise(direction);
    return [{ rows: events.rows, values, direction }];
  },
};

/** implicit factors = whiten(shrink(sum / propensity)), which is also the next probe. */
export const updateRatingsAudience: RatingsUpdate = ({ audience, items }, { run, estimate }) => ({
  // Where factors have rounds of their own, it is asked in those, and so under their weights.
  audience: learnAudience(audience, alternates(run) ? focusedItems(items, run.task) : items, estimate),
});

/** factors = shrink(principal components of all rounds' sums, side by side). */
export const updateClicksAudience: ClicksUpdate = (memory, round) =>
  withFactors(memory, round, (head) => learnFactors(memory.factors as Factors, head, round.estimate));
