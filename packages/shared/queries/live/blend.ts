import { noteWork } from '../../math/interrupt.js';
import { total } from '../../math/linear.js';
import { withScratch } from '../../math/scratch.js';
import { MOST_SIGNALS } from '../../parameters/manifest.js';
import type { LivePublished } from '../../parameters/published.js';
import { historyBefore, interestOf, type TimedEvents, visitStart } from '../../ranking/history.js';
import { Ranker } from '../../ranking/ranker.js';
import { type SignalColumn, SIGNALS } from '../../ranking/signals.js';
import { denseContribution } from '../query.js';
import { alternativesIn } from './alternatives.js';
import type { LiveQuery } from './contract.js';

/** About the norm of a usual gradient, in units of each signal's step. Longer ones are clipped. */
const GRADIENT_BOUND = 0.7;

/**
 * How well the blend foretold the second half of the latest visit from all that came before it: the gradient of the
 * softmax's log-likelihood, mean(signals of the items used) - sum(chance x signals) (Bishop 2006, equation 4.109).
 * In a large catalogue the softmax is over a sample, with the visitor's own items. Each score is then less the log of the
 * item's chance of being sampled, which keeps the best coefficients the same (McFadden 1978, sampling of alternatives).
 */
export const blendQuery: LiveQuery = {
  limits: [MOST_SIGNALS, 1],
  contribute: (published, events) => denseContribution(withScratch(() => gradientOf(published, events))),
};

function gradientOf(published: LivePublished, events: TimedEvents): Float64Array {
  const { catalogue, factors } = published;
  const { numbers, values, firstNew } = events;
  const latest = events.ages[numbers.length - 1];
  const start = visitStart({ ages: events.ages.map((age) => age - latest) });
  const cut = Math.max(firstNew, (start + numbers.length) >> 1);
  const isTarget = (i: number): boolean => i >= cut && numbers[i] < catalogue.size && !catalogue.hasLeft(numbers[i]);
  const targets = values.map((value, i) => (isTarget(i) ? interestOf(factors, value) : 0));
  const interest = total(targets);
  if (!(interest > 0)) return new Float64Array(0);

  const { numbers: sample, logChances, isSampled } = alternativesIn(published);
  const own = numbers.filter((number) => number < catalogue.size && !catalogue.hasLeft(number) && !isSampled(number));
  const candidates = new Int32Array(sample.length + own.length);
  candidates.set(sample);
  candidates.set(own, sample.length);
  const history = historyBefore(factors.feedback, events, cut, latest);
  const ranker = new Ranker(published, history, candidates);
  const columns = ranker.columns();
  const errors = ranker.scores(columns);
  if (logChances) {
    noteWork(candidates.length + numbers.length);
    for (let i = 0; i < candidates.length; i++) errors[candidates[i]] -= logChances[candidates[i]];
    // What the visitor had used before was certain to be a candidate.
    for (const number of history.numbers) errors[number] += logChances[number];
  }
  for (const number of numbers.subarray(start, cut)) errors[number] = -Infinity;
  softmax(errors, candidates);
  targets.forEach((target, i) => (errors[numbers[i]] -= target / interest));
  const gradient = Object.values(SIGNALS).map(
    ({ step }, k) => (-step * weightedSum(columns[k], errors, candidates)) / GRADIENT_BOUND || 0,
  );
  return new Float64Array(gradient);
}

/** A weight that is not finite belongs to an item that is no candidate. */
function weightedSum(column: SignalColumn, weights: Float64Array, candidates: Int32Array): number {
  let sum = 0;
  if (column instanceof Float32Array) {
    noteWork(candidates.length);
    for (let i = 0; i < candidates.length; i++) sum += column[candidates[i]] * weights[candidates[i]];
  } else if (column) {
    noteWork(column.numbers.length);
    for (let i = 0; i < column.numbers.length; i++)
      if (weights[column.numbers[i]] > -Infinity) sum += column.values[i] * weights[column.numbers[i]];
  }
  return sum;
}

function softmax(scores: Float64Array, candidates: Int32Array): void {
  noteWork(10 * candidates.length);
  let best = -Infinity;
  let sum = 0;
  for (let i = 0; i < candidates.length; i++) if (scores[candidates[i]] > best) best = scores[candidates[i]];
  for (let i = 0; i < candidates.length; i++) sum += scores[candidates[i]] = Math.exp(scores[candidates[i]] - best);
  for (let i = 0, unit = 1 / sum; i < candidates.length; i++) scores[candidates[i]] *= unit;
}
