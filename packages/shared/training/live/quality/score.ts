import { total } from '../../../math/linear.js';
import { topPositions } from '../../../math/search.js';
import { toUnit } from '../../../parameters/feedback.js';
import type { Live, Model } from '../../../parameters/model.js';
import { blend } from '../../../ranking/blend.js';
import { historyBefore, type LiveEvents, VISIT_GAP_DAYS, visitStart } from '../../../ranking/history.js';
import { signalsOf } from '../../../ranking/signals.js';
import { UserModel } from '../../../ranking/user-model.js';

/** About as many items as a shelf shows. */
const LIST_LENGTH = 10;
/** The three parts of popularity add up to its log at the shortest half-life. */
const TRENDING = Float32Array.of(1, 1, 1);
/** Whether a visit was scored, the model's score, and the baseline's. */
export const QUALITY_CELLS = 3;

/** The model's score and the baseline's, each from 0 to 1. */
type Scores = [number, number];

/**
 * How well the history before the latest visit foretold it: (1, 2 x score - 1, 2 x baseline - 1) / sqrt(3), or nothing
 * if the visit has no event to score. Only events that no earlier round has heard of count, so the model has never
 * learned from them.
 */
export function scoreVisit(model: Model, live: Live, events: LiveEvents): Float64Array {
  const { rows, ages, firstNew } = events;
  const start = visitStart({ ages: ages.map((age) => age - ages[rows.length - 1]) });
  const targets = [...rows.keys()].slice(Math.max(start, firstNew)).filter((i) => rows[i] < model.items.length);
  if (targets.length === 0) return new Float64Array(0);
  const scores =
    model.feedback === 'ratings'
      ? squaredErrors(model, events, start, targets)
      : hits(model, live, events, start, targets);
  return Float64Array.from([1, ...scores], (score) => (2 * score - 1) / Math.sqrt(QUALITY_CELLS));
}

/** Whether the visit used an item of the device's list, and one of the trending list. */
function hits(model: Model, live: Live, events: LiveEvents, start: number, targets: number[]): Scores {
  const before = historyBefore(model.feedback, events, start, events.ages[start], VISIT_GAP_DAYS);
  const used = new Set(targets.map((i) => events.rows[i]));
  const hit = (scores: Float64Array): number => {
    for (const row of [model.items.length, ...live.left]) scores[row] = -Infinity;
    return Number(topPositions(scores, LIST_LENGTH).some((row) => used.has(row)));
  };
  const user = new UserModel(model, before);
  return [
    hit(blend(live, signalsOf(live, user, before, user.solve().mean))),
    hit(blend({ ...live, weights: TRENDING }, live.popularity)),
  ];
}

/** The mean squared error of the predictions, and of the user's own mean, in units of half the scale and cut off at 1. */
function squaredErrors(model: Model, { rows, values }: LiveEvents, start: number, targets: number[]): Scores {
  const unit = (rating: number): number => toUnit(model.scale, rating);
  const user = new UserModel(model, { rows: rows.subarray(0, start), values: values.subarray(0, start) });
  const ownMean = total(values.subarray(0, start).map(unit)) / start || 0;
  const error = (predict: (row: number) => number): number =>
    Math.min(1, total(targets.map((i) => (predict(rows[i]) - unit(values[i])) ** 2)) / targets.length);
  return [error((row) => unit(user.predict(row))), error(() => ownMean)];
}
