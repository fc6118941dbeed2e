import { dot, total } from '../../../math/linear.js';
import { geometricSteps, tabulate } from '../../../math/matrix.js';

/** The prior is a mixture over this many counts, evenly spaced in their logarithm. More would only cost time. */
const LEVELS = 40;
/** The lowest level stands for no use at all, so it lies this many times below the noise, one user and the top. */
const LOWEST_LEVEL = { belowNoise: 30, belowUnit: 10, belowTop: 100 };
/** Each level is a Gaussian of this relative deviation, so that a precise count passes through unchanged. */
const LEVEL_WIDTH = 0.12;
/** EM starts from a long tail: a level's weight goes with its count to this power. */
const TAIL_POWER = -0.5;

export interface DenoiseSettings {
  /** More passes trust the data's own shape over the long tail that the prior starts from. */
  passes: number;
  /** What one user adds to a count, where the counts' own sampling error matters. */
  countUnit: number;
}

export interface Denoised {
  means: Float64Array;
  posteriorDeviations: Float64Array;
  /** How much likelier each count is from an item that nobody used than from a random item. */
  absences: Float64Array;
}

/** The posterior mean and deviation of noisy positive counts, under a prior fitted to those same counts by EM. */
export function denoise(counts: Float64Array, noises: Float64Array, { passes, countUnit }: DenoiseSettings): Denoised {
  const sortedNoises = noises.slice().sort();
  const top = counts.reduce(
    (most, count, item) => Math.max(most, count - noises[item]),
    Math.max(sortedNoises[0], countUnit),
  );
  const levels = geometricSteps(
    Math.min(
      Math.max(sortedNoises[counts.length >> 1] / LOWEST_LEVEL.belowNoise, countUnit / LOWEST_LEVEL.belowUnit),
      top / LOWEST_LEVEL.belowTop,
    ),
    top,
    LEVELS,
  );
  const spreads = levels.map((level) => (LEVEL_WIDTH * level) ** 2);
  const variances = new Float64Array(LEVELS);
  const setVariances = (item: number): void => {
    const square = noises[item] ** 2;
    for (let k = 0; k < LEVELS; k++) variances[k] = square + spreads[k] + countUnit * levels[k];
  };
  const likelihoods = new Float64Array(counts.length * LEVELS);
  const logs = new Float64Array(LEVELS);
  const logVariances = new Float64Array(LEVELS);
  for (let item = 0; item < counts.length; item++) {
    // Most items share their noise, and logarithms are slow.
    if (item === 0 || noises[item] !== noises[item - 1]) {
      setVariances(item);
      for (let k = 0; k < LEVELS; k++) logVariances[k] = Math.log(variances[k]);
    }
    let best = -Infinity;
    for (let k = 0; k < LEVELS; k++) {
      logs[k] = -0.5 * ((counts[item] - levels[k]) ** 2 / variances[k] + logVariances[k]);
      best = Math.max(best, logs[k]);
    }
    for (let k = 0; k < LEVELS; k++) likelihoods[item * LEVELS + k] = Math.exp(logs[k] - best);
  }

  let prior: Float64Array = levels.map((level) => level ** TAIL_POWER);
  for (let pass = 0; pass < passes; pass++) prior = refitted(prior, likelihoods);

  const means = new Float64Array(counts.length);
  const posteriorDeviations = new Float64Array(counts.length);
  const values = new Float64Array(LEVELS);
  for (let item = 0; item < counts.length; item++) {
    let [sum, moment, squares] = [0, 0, 0];
    setVariances(item);
    for (let k = 0; k < LEVELS; k++) {
      const chance = prior[k] * likelihoods[item * LEVELS + k];
      values[k] = levels[k] + ((counts[item] - levels[k]) * spreads[k]) / variances[k];
      sum += chance;
      moment += chance * values[k];
    }
    const mean = moment / sum;
    for (let k = 0; k < LEVELS; k++) squares += prior[k] * likelihoods[item * LEVELS + k] * (values[k] - mean) ** 2;
    posteriorDeviations[item] = Math.sqrt(squares / sum);
    means[item] = Math.max(mean, levels[0]);
  }
  const absences = tabulate(
    counts.length,
    (item) => (likelihoods[item * LEVELS] * total(prior)) / dot(prior, likelihoods, item * LEVELS),
  );
  return { means, posteriorDeviations, absences };
}

/** One step of EM: each level's weight becomes the sum of its posterior chances. */
function refitted(prior: Float64Array, likelihoods: Float64Array): Float64Array {
  const support = new Float64Array(LEVELS);
  for (let start = 0; start < likelihoods.length; start += LEVELS) {
    let sum = 0;
    for (let k = 0; k < LEVELS; k++) sum += prior[k] * likelihoods[start + k];
    for (let k = 0, scale = 1 / sum; k < LEVELS; k++) support[k] += scale * likelihoods[start + k];
  }
  return prior.map((weight, k) => weight * support[k] + (1e-9 * likelihoods.length) / LEVELS);
}
