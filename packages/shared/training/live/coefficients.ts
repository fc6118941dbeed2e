import type { Estimate } from '../../privacy/query.js';
import { type Signal, SIGNALS } from '../../ranking/signals.js';

/** About how much a mean gradient falls when its coefficient rises by one of its signal's steps. */
const CURVATURE = 0.06;
/** A starting value counts as much as a gradient of this precision, which is about 100 reports at epsilon 4. */
const START_PRECISION = 500;
/** The variance of one report's gradient, which makes a few reports noisy even with no noise added. */
const SAMPLING_VARIANCE = 0.05;
/** No release moves a coefficient by more of its signal's steps than this. */
const MOST_STEPS = 2;
/** A precise release fades this part of the evidence, so that the coefficients never stop following the site. */
const FADING = 0.05;
/** `bias` keeps this part in each release. Beyond `significant` deviations, it shows that the coefficient is still off. */
const BIAS = { kept: 0.8, significant: 2 };

/** One signal's coefficient, and what is known of its gradient. */
export interface Coefficient {
  value: number;
  /** The faded sum of the precisions of the gradients so far. */
  evidence: number;
  /** How far the latest gradients agree on a direction, in deviations. Noise alone makes it a standard normal. */
  bias: number;
  /** The faded mean of the squared gradients. */
  squares: number;
}

export function startCoefficients(inherited: Record<string, number> = {}): Coefficient[] {
  return Object.entries(SIGNALS).map(([name, { start }]) => ({
    value: inherited[name] ?? start,
    evidence: 0,
    bias: 0,
    squares: 0,
  }));
}

export function learnCoefficients(before: Coefficient[], { mean, noise, reports }: Estimate): Coefficient[] {
  if (reports <= 1) return before;
  const precision = 1 / (noise ** 2 + SAMPLING_VARIANCE / reports);
  const signals = Object.values<Signal>(SIGNALS);
  // A signal or a field that is newer than the memory starts afresh.
  return startCoefficients().map((fresh, k) => {
    const old = { ...fresh, ...before[k] };
    return k < mean.length ? stepped(old, signals[k], mean[k], precision) : old;
  });
}

/**
 * A Newton step, times this release's part of all the evidence (Robbins and Monro 1951). Everything goes by precision,
 * so many noisy releases teach about as much as one that holds all their reports.
 */
function stepped(old: Coefficient, { start, step }: Signal, gradient: number, precision: number): Coefficient {
  const bias = BIAS.kept * old.bias + Math.sqrt((1 - BIAS.kept ** 2) * precision) * gradient;
  // Steps stay long while gradients keep their direction (after Kesten 1958).
  const doubt = old.bias * gradient > 0 ? Math.max(1, (bias / BIAS.significant) ** 2) : 1;
  const fading = (FADING * precision) / (precision + START_PRECISION);
  const evidence = ((1 - fading) * old.evidence) / doubt + precision;
  const gain = precision / (evidence + START_PRECISION);
  const squares = old.squares + gain * (gradient ** 2 - old.squares);
  // As in RMSProp, large gradients set their own scale, so a steep signal does not swing.
  const steps = (gain * gradient) / Math.sqrt(CURVATURE ** 2 + squares / MOST_STEPS ** 2);
  // What fades is made up by the starting value, or a coefficient that no report informs would wander off.
  const pull = (fading * START_PRECISION) / (evidence + START_PRECISION);
  return { value: old.value + step * steps + pull * (start - old.value), evidence, bias, squares };
}
