import {
  cholesky,
  diagonal,
  dot,
  normals,
  publicUniform,
  solveCholesky,
  sumOver,
  tabulate,
} from '@hushrec/shared/math';
import { fromUnit, type Model } from '@hushrec/shared/parameters';
import type { Contribution, Estimate, PricedRound, Query, Random, Trust } from '@hushrec/shared/privacy';
import { NoisySum } from '../harness/noisy-sum.js';
import type { Predictor } from '../harness/trial.js';
import { type NormalEquations, normalEquations, priorPrecisions, softmax } from './regression.js';

// Tastes here are whitened: each entry is in deviations of the product's prior, so that prior is N(0, I).

/** Means and squares are scaled to a norm of about 1 each, beside a count of 1. This leaves room for a strong taste. */
const REPORT_BOUND = 2.5;
/** Communities start this many deviations apart, at public random places. */
const START_SPREAD = 0.5;
/** Noise can make a variance negative, so each is kept above this. */
const LEAST_VARIANCE = 0.05;
/** A community whose share is within this many deviations of 0 keeps its mean and variances. */
const SIGNIFICANT = 3;

/** One Gaussian of the prior over tastes. Its covariance is diagonal, since a whole one takes far more noise. */
export interface Community {
  share: number;
  mean: Float64Array;
  variances: Float64Array;
}

interface Membership {
  chance: number;
  mean: Float64Array;
  /** The Cholesky factor of the taste's posterior precision. */
  lower: Float64Array;
}

/** A row for each community: its count, then its sum of tastes, then of their squares. */
export function mixtureQuery(communities: number, width: number, share: number): Query {
  return { rows: communities, width: 1 + 2 * width, maxRows: communities, shape: 'ball', bound: REPORT_BOUND, share };
}

/** One step of EM for each round. Devices are heard only through the rounds' noisy sums. */
export function learnMixture(
  devices: NormalEquations[],
  trust: Trust,
  rounds: PricedRound[],
  random: Random,
): Community[] {
  const [count, width] = [rounds[0].queries[0].rows, devices[0].evidence.length];
  const uniform = publicUniform('communities');
  let communities: Community[] = Array.from({ length: count }, () => ({
    share: 1 / count,
    mean: normals(uniform, width).map((normal) => (count > 1 ? START_SPREAD * normal : 0)),
    variances: new Float64Array(width).fill(1),
  }));
  for (const round of rounds) {
    const sum = new NoisySum(trust, round, random);
    for (const device of devices) sum.add([contributionOf(membershipsOf(device, communities))]);
    communities = updated(communities, sum.release()[0]);
  }
  return communities;
}

export function mixturePredictor(model: Model, communities: Community[]): Predictor {
  const deviations = priorDeviations(model);
  return (history) => {
    const memberships = membershipsOf(whitened(model, normalEquations(model, history)), communities);
    const taste = expected(memberships, ({ mean }) => mean).map((value, k) => value * deviations[k]);
    return (row) => fromUnit(model.scale, model.offsets[row] + dot(taste, model.features, row * model.width));
  };
}

export function whitened(model: Model, { gram, evidence }: NormalEquations): NormalEquations {
  const [deviations, { width }] = [priorDeviations(model), model];
  return {
    gram: gram.map((value, cell) => value * deviations[Math.floor(cell / width)] * deviations[cell % width]),
    evidence: evidence.map((value, k) => value * deviations[k]),
  };
}

function priorDeviations(model: Model): number[] {
  return priorPrecisions(model).map((precision) => precision ** -0.5);
}

/**
 * The exact posterior under each community N(mu, S), where Chen, Zhu and Heng (2018) take a variational one:
 *   P = G + inv(S),   h = evidence + inv(S) mu,   m = inv(P) h,
 *   chance ~ share x exp((h.m - mu' inv(S) mu - ln det P - ln det S) / 2).
 */
function membershipsOf({ gram, evidence }: NormalEquations, communities: Community[]): Membership[] {
  const width = evidence.length;
  const fits = communities.map(({ share, mean: centre, variances }) => {
    const precision = gram.slice();
    for (let k = 0; k < width; k++) precision[k * width + k] += 1 / variances[k];
    const lower = cholesky(precision, width);
    const pull = tabulate(width, (k) => evidence[k] + centre[k] / variances[k]);
    const mean = solveCholesky(lower, pull.slice());
    const penalty = sumOver(
      width,
      (k) => centre[k] ** 2 / variances[k] + Math.log(lower[k * width + k] ** 2 * variances[k]),
    );
    return { mean, lower, logChance: Math.log(share) + (dot(pull, mean) - penalty) / 2 };
  });
  const chances = softmax(fits.map(({ logChance }) => logChance));
  return fits.map(({ mean, lower }, c) => ({ chance: chances[c], mean, lower }));
}

function expected(memberships: Membership[], valuesOf: (membership: Membership) => Float64Array): Float64Array {
  const values = memberships.map(valuesOf);
  return tabulate(values[0].length, (k) => sumOver(values.length, (c) => memberships[c].chance * values[c][k]));
}

/** As in the paper, one posterior of the taste serves all communities. That gives the rank-one form of a report. */
function contributionOf(memberships: Membership[]): Contribution {
  const means = expected(memberships, ({ mean }) => mean);
  const width = means.length;
  const squares = expected(memberships, ({ mean, lower }) => {
    const identity = diagonal(new Float64Array(width).fill(1));
    return tabulate(
      width,
      (k) => mean[k] ** 2 + solveCholesky(lower, identity.subarray(k * width, (k + 1) * width))[k],
    );
  });
  return {
    rows: Int32Array.from(memberships.keys()),
    values: Float64Array.from(memberships, ({ chance }) => chance),
    direction: Float64Array.from([1, ...[...means, ...squares].map((value) => value / Math.sqrt(width))]),
  };
}

/** The M step, from the noisy count n and sums f and g: share = n, mean = f / n, variance = g / n - mean^2. */
function updated(communities: Community[], { mean: sums, noise }: Estimate): Community[] {
  return communities.map((before, c) => {
    const width = before.mean.length;
    const [share, ...moments] = sums.subarray(c * (1 + 2 * width), (c + 1) * (1 + 2 * width));
    if (!(share > SIGNIFICANT * noise)) return { ...before, share: Math.max(share, noise) };
    const moment = (k: number): number => (moments[k] * Math.sqrt(width)) / share;
    const mean = tabulate(width, moment);
    return {
      share,
      mean,
      variances: tabulate(width, (k) => Math.max(moment(width + k) - mean[k] ** 2, LEAST_VARIANCE)),
    };
  });
}
