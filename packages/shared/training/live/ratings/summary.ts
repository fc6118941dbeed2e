import { clamp } from '../../../math/linear.js';
import type { Estimate } from '../../../privacy/query.js';
import { learnPopulation, type Population, SUMMARY } from '../../../queries/steps/summary.js';

/** The variance of one device's entry in a small query, which limits what few reports can tell. */
const SAMPLING_VARIANCE = 0.1;
/** The prior on the mean square root of a history's length, and the part by which one round's may differ. */
const ROOT_LENGTH = { usual: 7, deviation: 5, roundDeviation: 0.25 };
/** An inherited account of the users serves until the live one has less noise than this. */
const TRUSTED_NOISE = 0.01;

export const USUAL_ROOT_LENGTH = ROOT_LENGTH.usual;

/**
 * The mean of two estimates, each weighted by its precision: mean += (latest - mean) x p / (kept x P + p). The older
 * one fades by `kept`, though never by more than the newer one brings.
 */
export function averaged(before: Estimate | null, latest: Estimate, kept: number): Estimate {
  if (!before) return latest;
  const [old, fresh] = [before, latest].map(({ noise, reports }) => 1 / (noise ** 2 + SAMPLING_VARIANCE / reports));
  const part = Math.max(kept, 1 - fresh / old, 1e-9);
  const step = fresh / (part * old + fresh);
  // Fading counts as noise, so that the estimate's weight stays bounded.
  const oldPart = (1 - step) ** 2 / part;
  return {
    mean: before.mean.map((value, i) => value + step * (latest.mean[i] - value)),
    noise: Math.sqrt(oldPart * before.noise ** 2 + (step * latest.noise) ** 2),
    reports: 1 / (oldPart / before.reports + step ** 2 / latest.reports),
  };
}

export function populationOf(summary: Estimate | null, inherited?: Population): Population {
  const isTrusted = summary && summary.noise ** 2 + SAMPLING_VARIANCE / summary.reports < TRUSTED_NOISE ** 2;
  if (inherited && !isTrusted) return inherited;
  return learnPopulation(summary ?? { mean: new Float64Array(6), noise: 1e3, reports: 1 });
}

/** The mean square root of a history's length in the latest round, empty ones included. It scales that round's sums. */
export function rootLengthOf(summary: Estimate, latest: Estimate): number {
  const unit = SUMMARY.norm * SUMMARY.rootLength;
  const posterior = (prior: number, deviation: number, { mean, noise, reports }: Estimate): number => {
    const variance = (unit * noise) ** 2 + ROOT_LENGTH.deviation ** 2 / reports;
    return clamp(prior + (unit * mean[5] - prior) / (1 + variance / deviation ** 2), 1, SUMMARY.rootLength);
  };
  const usual = posterior(ROOT_LENGTH.usual, ROOT_LENGTH.deviation, summary);
  return posterior(usual, ROOT_LENGTH.roundDeviation * usual, latest);
}
