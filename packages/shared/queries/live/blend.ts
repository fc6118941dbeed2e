import { noteWork } from '../../math/interrupt.js';
import { total } from '../../math/linear.js';
import { MOST_SIGNALS } from '../../parameters/manifest.js';
import { historyBefore, interestOf, visitStart } from '../../ranking/history.js';
import { Ranker } from '../../ranking/ranker.js';
import { type SignalColumn, SIGNALS } from '../../ranking/signals.js';
import { denseContribution } from '../query.js';
import type { LiveQuery } from './contract.js';

/** About the norm of a usual gradient, in units of each signal's step. Longer ones are clipped. */
const GRADIENT_BOUND = 0.7;

/**
 * How well the blend foretold the second half of the latest visit from all that came before it: the gradient of the
 * softmax's log-likelihood, mean(signals of the items used) - sum(chance x signals) (Bishop 2006, equation 4.109).
 */
export const blendQuery: LiveQuery = {
  limits: [MOST_SIGNALS, 1],
  contribute(published, events) {
    const { catalogue, factors } = published;
    const { numbers, values, firstNew } = events;
    const latest = events.ages[numbers.length - 1];
    const start = visitStart({ ages: events.ages.map((age) => age - latest) });
    const cut = Math.max(firstNew, (start + numbers.length) >> 1);
    const isTarget = (i: number): boolean => i >= cut && numbers[i] < catalogue.size && !catalogue.hasLeft(numbers[i]);
    const targets = values.map((value, i) => (isTarget(i) ? interestOf(factors, value) : 0));
    const interest = total(targets);
    if (!(interest > 0)) return denseContribution(new Float64Array(0));

    const ranker = new Ranker(published, historyBefore(factors.feedback, events, cut, latest));
    const columns = ranker.columns();
    const errors = ranker.scores(columns);
    for (const number of numbers.subarray(start, cut)) errors[number] = -Infinity;
    softmax(errors);
    targets.forEach((target, i) => (errors[numbers[i]] -= target / interest));
    const gradient = Object.values(SIGNALS).map(
      ({ step }, k) => (-step * weightedSum(columns[k], errors)) / GRADIENT_BOUND || 0,
    );
    return denseContribution(new Float64Array(gradient));
  },
};

/** The shared `dot` meets arrays of every kind, which makes it several times slower than this. */
function weightedSum(column: SignalColumn, weights: Float64Array): number {
  noteWork(weights.length);
  let sum = 0;
  if (!column) return sum;
  if ('numbers' in column)
    for (let i = 0; i < column.numbers.length; i++) sum += column.values[i] * weights[column.numbers[i]];
  if (!(column instanceof Float32Array)) return sum;
  // Two sums, so that an addition need not wait for the one before it.
  let other = 0;
  for (let i = 1; i < column.length; i += 2) {
    sum += column[i - 1] * weights[i - 1];
    other += column[i] * weights[i];
  }
  // What a column of odd length has left is for all other items, which are no candidates.
  return sum + other;
}

function softmax(scores: Float64Array): void {
  noteWork(10 * scores.length);
  let best = -Infinity;
  let sum = 0;
  for (let row = 0; row < scores.length; row++) if (scores[row] > best) best = scores[row];
  for (let row = 0; row < scores.length; row++) sum += scores[row] = Math.exp(scores[row] - best);
  for (let row = 0, unit = 1 / sum; row < scores.length; row++) scores[row] *= unit;
}
