import { normalise } from '../../math/linear.js';
import { sumOver, tabulate } from '../../math/matrix.js';
import type { Events, Model } from '../model.js';
import { SCALAR, type Step } from '../recipe.js';
import { toUnit } from '../task.js';
import { solveTaste } from '../taste.js';

/** A taste begins with the user's own level and their slope on the item offsets. Factors follow. */
export const OWN_TERMS = 2;

export const AUTO_STEPS: Record<string, Step> = {
  weights: (model, events) => [{ rows: events.rows, values: unitWeights(model, events), direction: SCALAR }],

  offsets(model, events) {
    const unit = (i: number): number => toUnit(model.scale, events.values[i]);
    const ownMean = sumOver(events.rows.length, unit) / (events.rows.length + 1);
    const values = unitWeights(model, events).map((weight, i) => weight * (unit(i) - ownMean));
    return [{ rows: events.rows, values, direction: SCALAR }];
  },

  factors(model, events) {
    const taste = solveTaste(model, events);
    const residual = (i: number): number =>
      toUnit(model.scale, events.values[i]) - taste[0] - (1 + taste[1]) * model.offsets[events.rows[i]];
    const values = unitWeights(model, events).map((weight, i) => weight * residual(i));
    const direction = taste.slice(OWN_TERMS);
    normalise(direction);
    return [{ rows: events.rows, values, direction }];
  },
};

function unitWeights(model: Model, { rows }: Events): Float64Array {
  const weights = tabulate(rows.length, (i) =>
    rows[i] < model.items.length ? (model.hints.weights?.[rows[i]] ?? 1) : 0,
  );
  normalise(weights);
  return weights;
}
