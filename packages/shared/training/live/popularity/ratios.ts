import { dot } from '../../../math/linear.js';
import { asShares, geometricSteps, sumOver } from '../../../math/matrix.js';

/** The ratios that the prior can put weight on. */
const LEVELS = geometricSteps(1 / 100, 10_000, 64);
/** Each level is a Gaussian about half as wide as the gap to the next, so that a precise ratio passes through. */
const LEVEL_WIDTH = 0.12;
/** EM stops early, and the prior that it starts from counts as this many items, so that it does not fit the noise. */
const PASSES = 12;
const PRIOR_ITEMS = 10;
/**
 * The fitted prior must beat "every ratio is 1" by this much log-likelihood, and is half believed at twice as much. A
 * weak estimate would fill the top of every list with the few items that noise favoured most.
 */
const LEAST_EVIDENCE = 12;
/** Items are solved in groups: those with ratios within about 2% of each other and noises within 15%. */
const RATIO_STEP = 0.02;
const NOISE_STEP = 0.15;

interface Group {
  size: number;
  ratio: number;
  noise: number;
  /** Of the ratio at each level, and at exactly 1, on one scale. */
  likelihoods: Float64Array;
  logLikelihoodOfOne: number;
}

/**
 * The posterior means of noisy positive ratios, under a prior that EM fits to those same ratios (empirical Bayes). The
 * prior starts with a long tail, and with log ratios within about `spread` of 0. All are 1 if noise explains them.
 */
export function denoiseRatios(ratios: Float64Array, noises: Float64Array, spread: number): Float64Array {
  const byKey = new Map<number, Group>();
  const groupOf = Array.from(ratios, (ratio, item) => {
    const noiseStep = Math.round(Math.log(noises[item]) / NOISE_STEP);
    const noise = Math.exp(noiseStep * NOISE_STEP);
    // Steps are even within four deviations of 0, and grow with the ratio beyond.
    const step = Math.round(Math.asinh(ratio / (4 * noise)) / RATIO_STEP);
    const key = step * 4096 + noiseStep;
    let group = byKey.get(key);
    if (!group) byKey.set(key, (group = groupAt(4 * noise * Math.sinh(step * RATIO_STEP), noise)));
    group.size++;
    return group;
  });
  const groups = [...byKey.values()];
  const prior = fitPrior(groups, spread);
  const evidence = sumOver(groups.length, (g) => {
    const { size, likelihoods, logLikelihoodOfOne } = groups[g];
    return size * (Math.log(dot(prior, likelihoods)) - logLikelihoodOfOne);
  });
  if (!(evidence > LEAST_EVIDENCE)) return ratios.map(() => 1);
  const belief = 1 - LEAST_EVIDENCE / evidence;
  const means = new Map(groups.map((group) => [group, posteriorMean(group, prior) ** belief]));
  return Float64Array.from(groupOf, (group) => means.get(group) as number);
}

function varianceAt(level: number, noise: number): number {
  return noise ** 2 + (LEVEL_WIDTH * level) ** 2;
}

function groupAt(ratio: number, noise: number): Group {
  const likelihoods = new Float64Array(LEVELS.length);
  let best = -Infinity;
  for (let k = 0; k < LEVELS.length; k++)
    best = Math.max(best, (likelihoods[k] = logLikelihood(ratio, LEVELS[k], noise)));
  for (let k = 0; k < LEVELS.length; k++) likelihoods[k] = Math.exp(likelihoods[k] - best);
  return { size: 0, ratio, noise, likelihoods, logLikelihoodOfOne: logLikelihood(ratio, 1, noise) - best };
}

function logLikelihood(ratio: number, level: number, noise: number): number {
  const variance = varianceAt(level, noise);
  return -0.5 * ((ratio - level) ** 2 / variance + Math.log(variance));
}

/** In each pass, a level's weight becomes the sum of its posterior chances. */
function fitPrior(groups: Group[], spread: number): Float64Array {
  // Student's t with 4 degrees of freedom over the log ratio, thinned above 1 so that its mean stays near 1.
  const first = asShares(
    LEVELS.map((level) => (1 + (Math.log(level) / spread) ** 2 / 4) ** -2.5 / Math.sqrt(Math.max(1, level))),
  );
  let prior = first;
  for (let pass = 0; pass < PASSES; pass++) {
    const support = first.map((chance) => PRIOR_ITEMS * chance);
    for (const { size, likelihoods } of groups) {
      const scale = size / dot(prior, likelihoods);
      for (let k = 0; k < support.length; k++) support[k] += scale * prior[k] * likelihoods[k];
    }
    prior = support;
  }
  return asShares(prior);
}

function posteriorMean({ ratio, noise, likelihoods }: Group, prior: Float64Array): number {
  let [sum, all] = [0, 0];
  for (let k = 0; k < LEVELS.length; k++) {
    const level = LEVELS[k];
    const chance = likelihoods[k] * prior[k];
    sum += (level + ((ratio - level) * (LEVEL_WIDTH * level) ** 2) / varianceAt(level, noise)) * chance;
    all += chance;
  }
  return Math.max(sum / all, LEVELS[0]);
}
