import { asShares, geometricSteps } from '../../../math/matrix.js';

/** The ratios that the prior can put weight on. */
const LEVELS = geometricSteps(1 / 100, 10_000, 64);
/** Each level is a Gaussian about half as wide as the gap to the next, so that a precise ratio passes through. */
const LEVEL_WIDTH = 0.12;
/** EM stops early, and the prior that it starts from counts as this many items, so that it does not fit the noise. */
const PASSES = 12;
const PRIOR_ITEMS = 10;
/** Items are solved in groups: those within a third of a deviation or 8% of each other, with noises within 20%. */
const RATIO_STEP = 0.08;
const NOISE_STEP = 0.2;
/** Steps beyond these are taken as the last one. */
const MOST_STEPS = { ratio: 127, noise: 63 };
/** The likelihoods of a group are the same in every call, so this many are kept. */
const GROUPS_KEPT = 20_000;

interface Group {
  ratio: number;
  noise: number;
  /** Of the ratio at each level, and at exactly 1, on one scale. */
  likelihoods: Float64Array;
  logLikelihoodOfOne: number;
}

export interface Posterior {
  means: Float64Array;
  variances: Float64Array;
}

const known = new Map<number, Group>();
/** By a group's key, its place among the groups of one call, from 1. All zero between calls. */
const places = new Int32Array((2 * MOST_STEPS.ratio + 1) * (2 * MOST_STEPS.noise + 1));

/**
 * The posteriors of noisy positive ratios, under a prior that EM fits to those same ratios (empirical Bayes). The prior
 * starts with a long tail, and with log ratios within about `spread` of 0. All are 1 unless the fitted prior beats "every
 * ratio is 1" by `leastEvidence` in log-likelihood, and it is half believed at twice as much.
 */
export function denoiseRatios(
  ratios: Float64Array,
  noises: Float64Array,
  spread: number,
  leastEvidence = 0,
): Posterior {
  const [keys, sizes]: number[][] = [[], []];
  const groupOf = new Int32Array(ratios.length);
  for (let i = 0; i < ratios.length; i++) {
    const key = keyOf(ratios[i], noises[i]);
    if (places[key] === 0) {
      places[key] = keys.push(key);
      sizes.push(0);
    }
    sizes[(groupOf[i] = places[key] - 1)]++;
  }
  for (const key of keys) places[key] = 0;
  if (known.size > GROUPS_KEPT) known.clear();
  const groups = keys.map((key) => known.get(key) ?? (known.set(key, groupAt(key)).get(key) as Group));
  const prior = fitPrior(groups, sizes, spread);
  const evidence = groups.reduce(
    (sum, group, g) => sum + sizes[g] * (Math.log(likelihoodOf(group, prior)) - group.logLikelihoodOfOne),
    0,
  );
  const [means, variances] = [new Float64Array(ratios.length), new Float64Array(ratios.length)];
  if (!(evidence > leastEvidence)) return { means: means.fill(1), variances };
  const belief = 1 - leastEvidence / evidence;
  const moments = groups.map((group) => momentsOf(group, prior, belief));
  for (let i = 0; i < ratios.length; i++) {
    const { mean, variance, slope } = moments[groupOf[i]];
    const own = mean + slope * (ratios[i] - groups[groupOf[i]].ratio);
    means[i] = own > mean / 2 ? own : mean / 2;
    variances[i] = variance;
  }
  return { means, variances };
}

/** Steps are even within four deviations of 0, and grow with the ratio beyond. */
function keyOf(ratio: number, noise: number): number {
  const noiseStep = stepWithin(Math.log(noise) / NOISE_STEP, MOST_STEPS.noise);
  const x = ratio / (4 * noise);
  // Near 0, the series is several times sooner than `asinh`.
  const step = stepWithin((x * x < 0.25 ? x - (x * x * x) / 6.6 : Math.asinh(x)) / RATIO_STEP, MOST_STEPS.ratio);
  return step * (2 * MOST_STEPS.noise + 1) + noiseStep;
}

/** From 0 to twice `most`. */
function stepWithin(value: number, most: number): number {
  return value > -most ? (value < most ? Math.round(value) + most : 2 * most) : 0;
}

function varianceAt(level: number, noise: number): number {
  return noise * noise + LEVEL_WIDTH * level * LEVEL_WIDTH * level;
}

function groupAt(key: number): Group {
  const noiseSteps = 2 * MOST_STEPS.noise + 1;
  const noise = Math.exp(((key % noiseSteps) - MOST_STEPS.noise) * NOISE_STEP);
  const ratio = 4 * noise * Math.sinh((Math.floor(key / noiseSteps) - MOST_STEPS.ratio) * RATIO_STEP);
  const logs = LEVELS.map((level) => logLikelihood(ratio, level, noise));
  const best = Math.max(...logs);
  const likelihoods = logs.map((log) => Math.exp(log - best));
  return { ratio, noise, likelihoods, logLikelihoodOfOne: logLikelihood(ratio, 1, noise) - best };
}

function logLikelihood(ratio: number, level: number, noise: number): number {
  const variance = varianceAt(level, noise);
  return -0.5 * ((ratio - level) ** 2 / variance + Math.log(variance));
}

/** The shared `dot` meets arrays of every kind, which makes it several times slower than this. */
function likelihoodOf({ likelihoods }: Group, prior: Float64Array): number {
  let sum = 0;
  for (let k = 0; k < prior.length; k++) sum += prior[k] * likelihoods[k];
  return sum;
}

/** In each pass, a level's weight becomes the sum of its posterior chances. */
function fitPrior(groups: Group[], sizes: number[], spread: number): Float64Array {
  // Student's t with 4 degrees of freedom over the log ratio, thinned above 1 so that its mean stays near 1.
  const first = asShares(
    LEVELS.map((level) => (1 + (Math.log(level) / spread) ** 2 / 4) ** -2.5 / Math.sqrt(Math.max(1, level))),
  );
  let prior = first;
  for (let pass = 0; pass < PASSES; pass++) {
    const support = first.map((chance) => PRIOR_ITEMS * chance);
    for (let g = 0; g < groups.length; g++) {
      const { likelihoods } = groups[g];
      const scale = sizes[g] / likelihoodOf(groups[g], prior);
      for (let k = 0; k < support.length; k++) support[k] += scale * prior[k] * likelihoods[k];
    }
    prior = support;
  }
  return asShares(prior);
}

/** The mean's slope in the measured ratio is variance / noise^2 (Tweedie's formula), which tells a group's items apart. */
function momentsOf(
  { ratio, noise, likelihoods }: Group,
  prior: Float64Array,
  belief: number,
): { mean: number; variance: number; slope: number } {
  let [all, sum, squares] = [0, 0, 0];
  for (let k = 0; k < LEVELS.length; k++) {
    const level = LEVELS[k];
    const chance = likelihoods[k] * prior[k];
    const gain = 1 - (noise * noise) / varianceAt(level, noise);
    const mean = level + gain * (ratio - level);
    all += chance;
    sum += chance * mean;
    squares += chance * (mean * mean + gain * noise * noise);
  }
  const exact = Math.max(sum / all, LEVELS[0]);
  const [mean, variance] = [exact ** belief, Math.max(0, squares / all - (sum / all) ** 2)];
  return { mean, variance, slope: Math.min(1, (belief * mean * variance) / exact / noise ** 2) };
}
