import type { Estimate } from '../../privacy/query.js';
import type { Model } from '../model.js';
import { SIGNALS } from './signals.js';

/** Old squared gradients fade by this in each round, so that the weights never stop following the site. */
const SQUARES_KEPT = 0.95;
/** A mean gradient of about this size is worth following. Noise that is larger shortens the step. */
const TELLING_GRADIENT = 0.05;
/** Keeps a signal with hardly any gradient from taking full steps. */
const LEAST_SQUARES = 1e-3;

export interface Weights {
  values: number[];
  /** Each signal's faded sum of squared gradients. */
  squares: number[];
}

export function startWeights(inherited?: Model): Weights {
  const values = Object.values(SIGNALS).map(({ start }, k) => inherited?.live?.weights[k] ?? start);
  return { values, squares: values.map(() => 0) };
}

/**
 * AdaGrad (Duchi, Hazan and Singer 2011) with a fading sum: weight += step x trust x g / sqrt(sum of g^2).
 * AdaGrad alone would take full steps on pure noise, so `trust` is the part of a gradient's variance that is not noise.
 */
export function learnWeights(before: Weights, { mean, noise, reports }: Estimate): Weights {
  // A few devices are noisy even with no noise added.
  const trust = 1 / (1 + (noise ** 2 + 0.1 / reports) / TELLING_GRADIENT ** 2);
  const signals = Object.values(SIGNALS);
  const gradient = signals.map((_, k) => mean[k] ?? 0);
  const squares = gradient.map((slope, k) => SQUARES_KEPT * (before.squares[k] ?? 0) + trust * slope ** 2);
  const values = signals.map(
    ({ start, step }, k) =>
      (before.values[k] ?? start) + (step * trust * gradient[k]) / Math.sqrt(squares[k] + LEAST_SQUARES),
  );
  return { values, squares };
}
