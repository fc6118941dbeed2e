import { dot } from '@hushrec/shared/math';
import type { Events } from '@hushrec/shared/parameters';
import { strengthOf, targetOf } from '@hushrec/shared/ranking';
import type { Posterior } from './posterior.js';

/** A live model's early factors are mostly noise, so there a history must make an item about this much likelier. */
const LEAST_LIVE_CREDIT = 0.2;

/**
 * What each event adds to a row's score, or NaN for an item that the user liked less than they usually do. `direct` is
 * what each would add by its words and its pairs, if it were the only one.
 */
export function creditsFor(
  posterior: Posterior,
  { rows, values }: Events,
  row: number,
  direct?: Float64Array,
): Float64Array {
  const { model, userFactorSums } = posterior.userModel;
  const { valueWeight, itemFactors, itemScales, head } = model.ranking;
  // The user's own level raises every item alike, so it explains none.
  const response = posterior.spread(posterior.features(row).fill(0, 0, 1));
  const factorWeights = userFactorSums
    .gains()
    .map((gain, k, { length }) => gain * itemScales[row] * itemFactors[row * length + k] || 0);
  const usual = values.reduce((sum, value) => sum + targetOf(model, value), 0) / values.length;
  // A history's words are scaled to unit length, so each of n items has about 1 / sqrt(n) of the say.
  const least = direct ? LEAST_LIVE_CREDIT / Math.sqrt(rows.length) : 0;
  return values.map((value, i) => {
    const own = rows[i];
    const surprise = (targetOf(model, value) - model.offsets[own] - posterior.mean[0]) / model.variances[own];
    const byTaste = valueWeight * surprise * dot(response, model.features, own * model.width);
    const byFactors =
      own < head ? strengthOf(model, value) * dot(factorWeights, itemFactors, own * factorWeights.length) : 0;
    const credit = byTaste + byFactors + (direct?.[i] ?? 0) / Math.sqrt(rows.length);
    return targetOf(model, value) >= usual - 1e-9 && credit > least ? credit : NaN;
  });
}
