import { normalise } from '../../math/linear.js';
import { SCALAR, type Step } from '../recipe.js';
import { CLICKS_STEPS } from './clicks/steps.js';
import { combineRows, profileOf } from './profile.js';
import { RATINGS_STEPS } from './ratings/steps.js';

export const AUTO_STEPS: Record<string, Step> = {
  ...RATINGS_STEPS,
  ...CLICKS_STEPS,

  popularity: (model, events, [query]) => [
    { rows: events.rows, values: profileOf(model, events, query.rows), direction: SCALAR },
  ],

  /** Who uses what: one step of the power method on the matrix of items that are used together. */
  audience(model, events, [query]) {
    const values = profileOf(model, events, query.rows, 2);
    const direction = combineRows(model.hints.probe, query.width, events.rows, values);
    normalise(direction);
    return [{ rows: events.rows, values, direction }];
  },
};
