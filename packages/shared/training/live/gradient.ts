import { noteWork } from '../../math/interrupt.js';
import { total } from '../../math/linear.js';
import type { Live, Model } from '../../parameters/model.js';
import { blend, weightedSum } from '../../ranking/blend.js';
import { historyBefore, interestOf, type LiveEvents, visitStart } from '../../ranking/history.js';
import { SIGNALS, signalsOf } from '../../ranking/signals.js';
import { UserModel } from '../../ranking/user-model.js';

/** About the norm of a usual gradient, in units of each signal's step. Longer ones are clipped. */
const GRADIENT_BOUND = 0.7;

/**
 * How well the blend foretold the second half of the latest visit from all that came before it: the gradient of the
 * softmax's log-likelihood, mean(signals of the items used) - sum(chance x signals) (Bishop 2006, equation 4.109).
 */
export function blendGradient(model: Model, live: Live, events: LiveEvents): Float64Array {
  const { rows, values, firstNew } = events;
  const listed = model.items.length;
  const latest = events.ages[rows.length - 1];
  const ages = events.ages.map((age) => age - latest);
  const start = visitStart({ ages });
  const cut = Math.max(firstNew, (start + rows.length) >> 1);
  const targets = values.map((value, i) => (i >= cut && rows[i] < listed ? interestOf(model, value) : 0));
  const interest = total(targets);
  if (!(interest > 0)) return new Float64Array(0);

  const before = historyBefore(model.feedback, events, cut, latest);
  const user = new UserModel(model, before);
  const columns = signalsOf(live, user, before, user.solve().mean);

  const errors = blend(live, columns);
  for (const row of [listed, ...live.left, ...rows.subarray(start, cut)]) errors[row] = -Infinity;
  softmax(errors);
  targets.forEach((target, i) => (errors[rows[i]] -= target / interest));
  return new Float64Array(
    Object.values(SIGNALS).map(({ step }, k) => (-step * weightedSum(columns[k], errors)) / GRADIENT_BOUND || 0),
  );
}

function softmax(scores: Float64Array): void {
  noteWork(10 * scores.length);
  let best = -Infinity;
  let sum = 0;
  for (let row = 0; row < scores.length; row++) if (scores[row] > best) best = scores[row];
  for (let row = 0; row < scores.length; row++) sum += scores[row] = Math.exp(scores[row] - best);
  for (let row = 0; row < scores.length; row++) scores[row] /= sum;
}
