import { addOuter, cholesky, diagonal, dot, solveCholesky, tabulate, total } from '@hushrec/shared/math';
import type { Model } from '@hushrec/shared/parameters';
import type { Predictor } from '../harness/trial.js';

/** EM is slow where clicks are rare, so it takes more passes than the SDK's fit to impressions does. */
const PASSES = 10;
/** The prior precision of the user's own rate, which is nearly free, and of their slope on log popularity. */
const [RATE_PRECISION, SLOPE_PRECISION] = [0.1, 10];
/** Those two come before the factors. */
const FIRST_FACTOR = 2;

/** `successes` out of `trials`, with log-odds of `offset` + `features` . weights. */
export interface Binomial {
  features: Float64Array;
  offset: number;
  successes: number;
  trials: number;
}

export interface LogisticConstants {
  /** Multiplies the product's ridge on each axis, (1 - r) / r for the correlation r. */
  ridge: number;
  /** Multiplies log popularity in the final score. */
  popularityWeight: number;
}

/**
 * What an item that was not clicked counts as. With `all`, it is one failure, as in the binary response model of Khanna
 * et al. (2012) if every item had been shown. With `popular`, the failures number as many as the clicks and are spread
 * by popularity, as the product's are.
 */
export type Negatives = 'all' | 'popular';

/**
 * The posterior mode of a logistic regression, by the Polya-Gamma EM of Scott and Sun (2013). For log-odds psi:
 *   omega = trials x tanh(psi / 2) / (2 psi),   kappa = successes - trials / 2,
 *   weights = inv(sum of omega x x' + prior) (sum of (kappa - omega x offset) x).
 */
export function fitLogistic(cases: Binomial[], priorPrecisions: Float64Array, passes = PASSES): Float64Array {
  const width = priorPrecisions.length;
  let weights: Float64Array = new Float64Array(width);
  for (let pass = 0; pass < passes; pass++) {
    const [precision, evidence] = [diagonal(priorPrecisions), new Float64Array(width)];
    for (const { features, offset, successes, trials } of cases) {
      const logOdds = offset + dot(features, weights);
      const omega = trials * (logOdds === 0 ? 1 / 4 : Math.tanh(logOdds / 2) / (2 * logOdds));
      addOuter(precision, width, omega, features);
      const pull = successes - trials / 2 - omega * offset;
      for (let k = 0; k < width; k++) evidence[k] += pull * features[k];
    }
    weights = solveCholesky(cholesky(precision, width), evidence);
  }
  return weights;
}

/** Fits the user's factors to the head, the items that have factors of their own, and ranks by log-odds. */
export function logisticPredictor(
  model: Model,
  negatives: Negatives,
  { ridge, popularityWeight }: LogisticConstants,
): Predictor {
  const { head, popularity, itemFactors, correlations } = model.ranking;
  const rank = correlations.length;
  const logPopularity = Float64Array.from(popularity, Math.log);
  const features = Array.from(logPopularity, (log, row) =>
    Float64Array.of(1, log, ...tabulate(rank, (k) => itemFactors[row * rank + k] ?? 0)),
  );
  const headPopularity = total(popularity.subarray(0, head));
  // An axis with no correlation gets no say.
  const axisPrecisions = Array.from(correlations, (r) => (ridge * (1 - r)) / Math.max(r, Number.EPSILON));
  const priorPrecisions = Float64Array.of(RATE_PRECISION, SLOPE_PRECISION, ...axisPrecisions);
  return ({ rows }) => {
    const clicked = new Set(rows.filter((row) => row < head));
    if (clicked.size === 0) return (row) => logPopularity[row];
    const cases = features.slice(0, head).map((own, row): Binomial => {
      const [successes, expected] = [Number(clicked.has(row)), (clicked.size * popularity[row]) / headPopularity];
      return negatives === 'all'
        ? { features: own, offset: Math.log(expected), successes, trials: 1 }
        : { features: own, offset: 0, successes, trials: successes + expected };
    });
    const weights = fitLogistic(cases, priorPrecisions);
    weights[FIRST_FACTOR - 1] += popularityWeight;
    return (row) => dot(weights, features[row]);
  };
}
