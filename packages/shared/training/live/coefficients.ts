import type { Estimate } from '../../privacy/query.js';
import { type Signal, SIGNALS } from '../../ranking/signals.js';

/** A signal's gradients are pooled over rounds until their mean is this many deviations from 0, or its noise this small. */
const SIGNIFICANT = 2.5;
const SMALL_NOISE = 0.02;
/** Gradients that wait, and old squares, fade by this, so that the coefficients never stop following the site. */
const KEPT = 0.95;
/** A mean gradient of about this size is worth following. Noise that is larger shortens the step. */
const TELLING_GRADIENT = 0.05;
/** The variance of one report's gradient, which makes a few reports noisy even with no noise added. */
const SAMPLING_VARIANCE = 0.05;
/** Keeps a signal with hardly any gradient from taking full steps. */
const LEAST_SQUARES = 1e-3;

/** Each noisy step also goes this part of the way back to the start, or a coefficient that no report informs would wander off. */
const REGULARIZATION = 0.03;

/** One signal's coefficient, and what is known of its gradient. */
export interface Coefficient {
  value: number;
  /** The gradients since the last step, each times its precision, and the sum of those precisions. */
  pooled: number;
  precision: number;
  /** The faded sum of the squared gradients of all steps. */
  squares: number;
}

export function startCoefficients(inherited: Record<string, number> = {}): Coefficient[] {
  return Object.entries(SIGNALS).map(([name, { start }]) => ({
    value: inherited[name] ?? start,
    pooled: 0,
    precision: 0,
    squares: 0,
  }));
}

export function learnCoefficients(before: Coefficient[], { mean, noise, reports }: Estimate): Coefficient[] {
  if (reports <= 1) return before;
  const precision = 1 / (noise ** 2 + SAMPLING_VARIANCE / reports);
  const signals = Object.values<Signal>(SIGNALS);
  // A signal that is newer than the memory starts afresh.
  return startCoefficients().map((fresh, k) => {
    const old = before[k] ?? fresh;
    if (k >= mean.length) return old;
    const pooled = KEPT * old.pooled + precision * mean[k];
    return stepped({ ...old, pooled, precision: KEPT * old.precision + precision }, signals[k]);
  });
}

/**
 * AdaGrad (Duchi, Hazan and Singer 2011) with a fading sum: coefficient += step x confidence x g / sqrt(sum of confidence x
 * g^2). AdaGrad alone would take full steps on pure noise, so `confidence` is the part of a gradient's variance that is
 * not noise.
 */
function stepped(coefficient: Coefficient, { start, step }: Signal): Coefficient {
  const gradient = coefficient.pooled / coefficient.precision;
  const noise = coefficient.precision ** -0.5;
  if (Math.abs(gradient) < SIGNIFICANT * noise && noise > SMALL_NOISE) return coefficient;
  const confidence = 1 / (1 + (noise / TELLING_GRADIENT) ** 2);
  const squares = KEPT * coefficient.squares + confidence * gradient ** 2;
  const value = coefficient.value + (step * confidence * gradient) / Math.sqrt(squares + LEAST_SQUARES);
  const decay = REGULARIZATION * Math.min(1, noise / SMALL_NOISE);
  return { value: value + decay * (start - value), pooled: 0, precision: 0, squares };
}
