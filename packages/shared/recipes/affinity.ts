import type { Events, Model } from './model.js';

/** How much an event counts towards what a user is drawn to. Counts weigh by their logarithm, under the public ceiling. */
export function strengthOf({ feedback, scale }: Model, value: number): number {
  return feedback === 'counts' ? Math.log1p(Math.min(value, scale.high)) : 1;
}

/**
 * The user's leaning along each axis of `lift`: the mean over their items, shrunk by how little a few items foretell
 * the next. It is the ridge regression of eALS with negatives weighted by popularity, whose matrix is diagonal here.
 */
export function solveLeaning(model: Model, { rows, values }: Events): Float64Array {
  const { head, lift, loyalty } = model.ranking;
  const sum = new Float64Array(loyalty.length);
  let [length, strength] = [0, 0];
  for (let i = 0; i < rows.length; i++) {
    if (rows[i] >= head) continue;
    const weight = strengthOf(model, values[i]);
    for (let k = 0; k < sum.length; k++) sum[k] += weight * lift[rows[i] * sum.length + k];
    length++;
    strength += weight;
  }
  // A long history leans less on popularity.
  const boldness = 1 + (0.5 * length) / (length + 15);
  return sum.map(
    (total, k) => (boldness * (total / strength) * length * loyalty[k]) / (1 + (length - 1) * loyalty[k]) || 0,
  );
}
