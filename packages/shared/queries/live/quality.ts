import { total } from '../../math/linear.js';
import { topPositions } from '../../math/search.js';
import { toUnit } from '../../parameters/feedback.js';
import type { Events, Model } from '../../parameters/model.js';
import type { Published } from '../../parameters/published.js';
import { factorEvents, historyBefore, type TimedEvents, VISIT_GAP_DAYS, visitStart } from '../../ranking/history.js';
import { Ranker, type Scores, trendingScores } from '../../ranking/ranker.js';
import { UserModel } from '../../ranking/user-model.js';
import { denseContribution } from '../query.js';
import type { LiveQuery } from './contract.js';

/** About as many items as a shelf shows. */
const LIST_LENGTH = 10;
/** Whether a visit was scored, the model's score, and the baseline's. */
export const QUALITY_CELLS = 3;

/** The model's score and the baseline's, each from 0 to 1. */
type Pair = [number, number];

/**
 * How well the history before the latest visit foretold it: (1, 2 x score - 1, 2 x baseline - 1) / sqrt(3), or nothing
 * if the visit has no event to score. Only events that no earlier round has heard of count, so the model has never
 * learned from them.
 */
export const qualityQuery: LiveQuery = {
  limits: [QUALITY_CELLS, 1],
  contribute(published, events) {
    const { catalogue, factors } = published;
    const { numbers, ages, firstNew } = events;
    const start = visitStart({ ages: ages.map((age) => age - ages[numbers.length - 1]) });
    const targets = [...numbers.keys()].slice(Math.max(start, firstNew)).filter((i) => numbers[i] < catalogue.size);
    if (targets.length === 0) return denseContribution(new Float64Array(0));
    const scores =
      factors.feedback === 'ratings'
        ? squaredErrors(factors, factorEvents(published, events), start, targets)
        : hits(published, events, start, targets);
    return denseContribution(Float64Array.from([1, ...scores], (score) => (2 * score - 1) / Math.sqrt(QUALITY_CELLS)));
  },
};

/** Whether the visit used an item of the device's list, and one of the trending list. */
function hits(published: Published, events: TimedEvents, start: number, targets: number[]): Pair {
  const before = historyBefore(published.factors.feedback, events, start, events.ages[start], VISIT_GAP_DAYS);
  const used = new Set(targets.map((i) => events.numbers[i]));
  const hit = (scores: Scores): number => Number(topPositions(scores, LIST_LENGTH).some((number) => used.has(number)));
  return [hit(new Ranker(published, before).scores()), hit(trendingScores(published))];
}

/** The mean squared error of the predictions, and of the user's own mean, in units of half the scale and cut off at 1. */
function squaredErrors(model: Model, { rows, values }: Events, start: number, targets: number[]): Pair {
  const unit = (rating: number): number => toUnit(model.scale, rating);
  const user = new UserModel(model, { rows: rows.subarray(0, start), values: values.subarray(0, start) });
  const ownMean = total(values.subarray(0, start).map(unit)) / start || 0;
  const error = (predict: (row: number) => number): number =>
    Math.min(1, total(targets.map((i) => (predict(rows[i]) - unit(values[i])) ** 2)) / targets.length);
  return [error((row) => unit(user.predict(row))), error(() => ownMean)];
}
