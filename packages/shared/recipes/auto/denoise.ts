import { dot, total } from '../../math/linear.js';
import { geometricSteps, tabulate } from '../../math/matrix.js';

const LEVELS = 40;

export interface DenoiseSettings {
  /** More passes trust the data's own shape over the long tail that the prior starts from. */
  passes: number;
  /** What one user adds to a count, where the counts' own sampling error matters. */
  grain: number;
}

export interface Denoised {
  means: Float64Array;
  doubts: Float64Array;
  /** How much likelier each count is from an item that nobody used than from a random item. */
  absences: Float64Array;
}

/** The posterior mean and deviation of noisy positive counts, under a prior fitted to those same counts by EM. */
export function denoise(counts: Float64Array, noises: Float64Array, { passes, grain }: DenoiseSettings): Denoised {
  const sortedNoises = noises.slice().sort();
  const top = counts.reduce(
    (most, count, item) => Math.max(most, count - noises[item]),
    Math.max(sortedNoises[0], grain),
  );
  const levels = geometricSteps(
    Math.min(Math.max(sortedNoises[counts.length >> 1] / 30, grain / 10), top / 100),
    top,
    LEVELS,
  );
  // Each level is a narrow Gaussian, so that a precise count passes through unchanged.
  const spreads = levels.map((level) => (0.12 * level) ** 2);
  const varianceAt = (item: number, level: number): number =>
    noises[item] ** 2 + spreads[level] + grain * levels[level];
  const likelihoods = new Float64Array(counts.length * LEVELS);
  counts.forEach((count, item) => {
    const logs = levels.map(
      (level, k) => -0.5 * ((count - level) ** 2 / varianceAt(item, k) + Math.log(varianceAt(item, k))),
    );
    const best = Math.max(...logs);
    likelihoods.set(
      logs.map((log) => Math.exp(log - best)),
      item * LEVELS,
    );
  });

  let prior = levels.map((level) => level ** -0.5);
  const chances = new Float64Array(LEVELS);
  const posterior = (item: number): Float64Array => {
    let sum = 0;
    for (let k = 0; k < LEVELS; k++) sum += chances[k] = prior[k] * likelihoods[item * LEVELS + k];
    for (let k = 0, scale = 1 / sum; k < LEVELS; k++) chances[k] *= scale;
    return chances;
  };
  for (let pass = 0; pass < passes; pass++) {
    const next = new Float64Array(LEVELS).fill(1e-9 * counts.length);
    for (let item = 0; item < counts.length; item++) {
      posterior(item);
      for (let k = 0; k < LEVELS; k++) next[k] += chances[k];
    }
    prior = next;
  }

  const doubts = new Float64Array(counts.length);
  const means = tabulate(counts.length, (item) => {
    const values = levels.map((level, k) => level + ((counts[item] - level) * spreads[k]) / varianceAt(item, k));
    const mean = dot(posterior(item), values);
    doubts[item] = Math.sqrt(
      dot(
        chances,
        values.map((value) => (value - mean) ** 2),
      ),
    );
    return Math.max(mean, levels[0]);
  });
  const absences = tabulate(
    counts.length,
    (item) => (likelihoods[item * LEVELS] * total(prior)) / dot(prior, likelihoods, item * LEVELS),
  );
  return { means, doubts, absences };
}
