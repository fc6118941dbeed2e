import { normalise } from '../../math/linear.js';
import { MAX_ROWS } from '../../privacy/grid-sizes.js';
import { combineRows, profileOf } from '../profile.js';
import { SCALAR } from '../query.js';
import { BY_ITEM, MAX_TERMS, type Step } from '../step.js';

/** The most items whose pairs fit in the 49,500 cells of a round. */
export const MAX_PAIRS = 220;

/** The device's items as a unit vector. */
export const popularityStep: Step = {
  limits: [BY_ITEM],
  contribute: (model, events, [query]) => [
    { rows: events.rows, values: profileOf(model, events, query.rows), direction: SCALAR },
  ],
};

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

/** Which of the most popular items are used together: x x', for the device's unit profile x. */
export const pairsStep: Step = {
  limits: [[MAX_PAIRS, MAX_PAIRS]],
  contribute(model, events, [query]) {
    const values = profileOf(model, events, query.rows, 2);
    const direction = new Float64Array(query.width);
    events.rows.forEach((row, i) => (direction[row] = values[i]));
    return [{ rows: events.rows, values, direction }];
  },
};
