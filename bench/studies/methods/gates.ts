import { type CatalogueItem, featureCount } from '@hushrec/shared/catalogue';
import { dot, tabulate } from '@hushrec/shared/math';
import { fromUnit, type Model } from '@hushrec/shared/parameters';
import type { Predictor } from '../harness/trial.js';
import { type NormalEquations, normalEquations, priorPrecisions, sigmoid } from './regression.js';

/** The user's level and the popular tags are nearly collinear, which makes coordinate ascent slow. */
const SWEEPS = 40;
/** A model's columns are the user's level, the item bias, the factors, and then the public features. */
const BIAS_COLUMN = 1;

/** A weight is 0 unless its gate is open, and then Gaussian. With `openChance` 1, this is a ridge regression's prior. */
export interface GatePrior {
  openChance: number;
  /** Of the weight behind an open gate. */
  precision: number;
}

export interface GateConstants {
  openChance: number;
  /** The prior variance of a gated weight, open or not. The product gives each tag and each factor 1. */
  variance: number;
}

/**
 * Each weight's posterior mean under the spike-and-slab prior of Chen et al. (2021). They sample the gates; this
 * mean-field coordinate ascent is ours. With G the Gram matrix, h the evidence and w the means so far:
 *   P = G_kk + precision,   m = (h_k - sum over l != k of G_kl w_l) / P,
 *   open = sigmoid(logit(openChance) + ln(precision / P) / 2 + P m^2 / 2),   w_k = open x m.
 */
export function gatedWeights({ gram, evidence }: NormalEquations, priors: GatePrior[]): Float64Array {
  const width = priors.length;
  const weights = new Float64Array(width);
  const precisions = tabulate(width, (k) => gram[k * width + k] + priors[k].precision);
  const logOdds = priors.map(
    ({ openChance, precision }, k) => Math.log(openChance / (1 - openChance)) + Math.log(precision / precisions[k]) / 2,
  );
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (let k = 0; k < width; k++) {
      weights[k] = 0;
      const mean = (evidence[k] - dot(weights, gram, k * width)) / precisions[k];
      weights[k] = mean * sigmoid(logOdds[k] + (precisions[k] * mean ** 2) / 2);
    }
  }
  return weights;
}

/** The product's regression, with a gate on each tag's own weight. */
export function gatedTags(model: Model, catalogue: CatalogueItem[], constants: GateConstants): Predictor {
  const firstTag = firstTagOf(model, catalogue);
  const priors = ungated(model).map((prior, k) => (k < firstTag ? prior : gated(constants)));
  return predictorOf(model, model.features, priors);
}

/**
 * The product's regression, and a gated weight for each tag times the item bias and times the first factor. So a user
 * can follow the crowd in dramas and not in comedies.
 */
export function gatedFactors(model: Model, catalogue: CatalogueItem[], constants: GateConstants): Predictor {
  const { width, features } = model;
  const firstTag = firstTagOf(model, catalogue);
  const tags = Array.from({ length: width - firstTag }, (_, k) => firstTag + k);
  const pairs = [BIAS_COLUMN, BIAS_COLUMN + 1].flatMap((factor) => tags.map((tag) => [factor, tag]));
  // A tag's column is centred and scaled. Over its range it has the step of a 0-or-1 tag again.
  const ranges = tabulate(width, (k) => {
    const column = tabulate(model.items.length, (row) => features[row * width + k]).sort();
    return column[column.length - 1] - column[0];
  });
  const wide = width + pairs.length;
  const widened = new Float32Array((model.items.length + 1) * wide);
  for (let row = 0; row <= model.items.length; row++) {
    const own = features.subarray(row * width, (row + 1) * width);
    widened.set([...own, ...pairs.map(([factor, tag]) => (own[factor] * own[tag]) / ranges[tag])], row * wide);
  }
  return predictorOf(model, widened, [...ungated(model), ...pairs.map(() => gated(constants))]);
}

function firstTagOf({ width }: Model, catalogue: CatalogueItem[]): number {
  const count = featureCount(catalogue);
  if (count === 0 || width - count <= BIAS_COLUMN + 1)
    throw new Error('Gates need a model with both tags and factors. Give an items file, and more users.');
  return width - count;
}

function ungated(model: Model): GatePrior[] {
  return priorPrecisions(model).map((precision) => ({ openChance: 1, precision }));
}

function gated({ openChance, variance }: GateConstants): GatePrior {
  return { openChance, precision: openChance / variance };
}

function predictorOf(model: Model, features: Float32Array, priors: GatePrior[]): Predictor {
  return (history) => {
    const weights = gatedWeights(normalEquations(model, history, features, priors.length), priors);
    return (row) => fromUnit(model.scale, model.offsets[row] + dot(weights, features, row * priors.length));
  };
}
