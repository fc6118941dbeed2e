import { addOuter, cholesky, diagonal, dot, solveCholesky, tabulate } from '@hushrec/shared/math';
import type { Model } from '@hushrec/shared/parameters';

const PASSES = 8;
const USUAL_SLOPE = 0.5;

/**
 * A logistic regression of clicked against shown and passed over, by the Polya-Gamma EM of Scott and Sun (2013).
 * It gives each item's log-odds of a click if shown, less the user's own rate. Items are the model's rows or, given their
 * `popularity` and `rows`, a catalogue's numbers.
 */
export function fitAppeal(
  model: Model,
  clicked: number[],
  passed: number[],
  { popularity = model.ranking.popularity, rows }: { popularity?: Float32Array; rows?: Int32Array } = {},
): (item: number) => number {
  const { itemFactors, correlations } = model.ranking;
  const isRatings = model.feedback === 'ratings';
  const [axes, width] = isRatings ? [model.features, model.width] : [itemFactors, correlations.length];
  const startOf = (item: number): number => (rows ? rows[item] : item) * width;
  // Log popularity, which a model of ratings already holds.
  const logPopularity = (item: number): number =>
    (isRatings ? Number : Math.log)(popularity[Math.min(item, popularity.length - 1)]) || 0;
  // The prior precision of the user's own rate, of their slope on popularity, and along each axis.
  const ridge = tabulate(width + 2, (k) => [0.3, 10][k] ?? (isRatings ? 0.1 : 20));
  const cases = [...clicked, ...passed].map((item) =>
    ridge.map((_, k) => [1, logPopularity(item)][k] ?? axes[startOf(item) + k - 2] ?? 0),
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
  return (item) => weights[1] * logPopularity(item) + (dot(userFactors, axes, startOf(item)) || 0);
}
