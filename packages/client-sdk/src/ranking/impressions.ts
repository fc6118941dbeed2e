import { addOuter, cholesky, diagonal, dot, solveCholesky, tabulate } from '@hushrec/shared/math';
import type { Model } from '@hushrec/shared/parameters';

const PASSES = 8;
const USUAL_SLOPE = 0.5;

/**
 * A logistic regression of clicked against shown and passed over, by the Polya-Gamma EM of Scott and Sun (2013).
 * It gives each row's log-odds of a click if shown, less the user's own rate.
 */
export function fitAppeal(model: Model, clicked: number[], passed: number[]): (row: number) => number {
  const { popularity, itemFactors, correlations } = model.ranking;
  const isRatings = model.feedback === 'ratings';
  const [axes, width] = isRatings ? [model.features, model.width] : [itemFactors, correlations.length];
  // Log popularity, which a model of ratings already holds.
  const logPopularity = (row: number): number =>
    (isRatings ? Number : Math.log)(popularity[Math.min(row, popularity.length - 1)]) || 0;
  // The prior precision of the user's own rate, of their slope on popularity, and along each axis.
  const ridge = tabulate(width + 2, (k) => [0.3, 10][k] ?? (isRatings ? 0.1 : 20));
  const cases = [...clicked, ...passed].map((row) =>
    ridge.map((_, k) => [1, logPopularity(row)][k] ?? axes[row * width + k - 2] ?? 0),
  );
  const usual = ridge.map((_, k) => (k === 1 ? USUAL_SLOPE : 0));
  let weights: Float64Array = usual;
  for (let pass = 0; pass < PASSES; pass++) {
    const precision = diagonal(ridge);
    const evidence = usual.map((weight, k) => weight * ridge[k]);
    cases.forEach((features, i) => {
      const odds = dot(features, weights) || 1e-9;
      addOuter(precision, ridge.length, Math.tanh(odds / 2) / (2 * odds), features);
      for (let k = 0; k < ridge.length; k++) evidence[k] += (i < clicked.length ? 0.5 : -0.5) * features[k];
    });
    weights = solveCholesky(cholesky(precision, ridge.length), evidence);
  }
  const userFactors = weights.subarray(2);
  return (row) => weights[1] * logPopularity(row) + (dot(userFactors, axes, row * width) || 0);
}
