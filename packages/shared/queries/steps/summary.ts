import { clamp, total } from '../../math/linear.js';
import { sumOver } from '../../math/matrix.js';
import { gate, posteriorMean } from '../../math/statistics.js';
import { toUnit } from '../../parameters/feedback.js';
import type { Estimate } from '../../privacy/query.js';
import { denseContribution } from '../query.js';
import type { Step } from '../step.js';

/** Of one device's entry, which makes a few reports noisy even with no noise added. */
const SAMPLING_DEVIATION = 0.3;
/** A usual variance of one user's ratings, which stands in where noise hides the real one. */
const WITHIN_PRIOR = { mean: 0.2, deviation: 0.1, least: 0.01 };
/** The same for the mean square root of a history's length. */
const ROOT_LENGTH_PRIOR = { mean: 7, deviation: 5 };
/** How many deviations of noise each figure is moved, or must pass, on the side of sharing less. */
const MARGINS = { users: 2, mean: 3.5, within: 2.5, between: 3, likelyBetween: 0.5 };
/** The part of devices with ratings is divided by, so it is kept above this. */
const LEAST_USERS = 0.02;
/** Nothing that is possible could stand out from this much noise, so whatever does is chance. */
const MOST_USABLE_NOISE = 0.25;
/** Up to this many times the best regularization does no harm. */
const HARMLESS_EXCESS = 2;
/** Next to none, which leaves a device with its own mean. */
const LEAST_REGULARIZATION = 0.005;
/** Keeps the cautious variance, and so the regularization, above 0. */
const LEAST_SURE_WITHIN = 0.005;

/** Devices scale the summary by these so that it fits the unit ball, and the server scales it back. */
export const SUMMARY = { flag: 0.4, rootLength: 24, norm: 1.6 };

/** What users are like, on the scale from -1 to 1. */
export interface Population {
  mean: number;
  /** The variance of one user's ratings. */
  within: number;
  /** How many ratings at `mean` a device adds to its own. */
  userBiasRegularization: number;
  /** The mean square root of a history's length, and how well that is known. */
  rootLength: number;
  rootLengthNoise: number;
}

/** How many users have ratings, and how ratings vary between users and within one. */
export const summaryStep: Step = {
  limits: [[6, 1]],
  contribute(model, { values }) {
    const { length } = values;
    const units = values.map((value) => toUnit(model.scale, value));
    const mean = total(units) / Math.max(length, 1);
    const within = sumOver(length, (i) => (units[i] - mean) ** 2) / Math.max(length - 1, 1);
    const squareOfTrueMean = length > 1 ? mean ** 2 - within / length : 0;
    const flags = [length > 0, length > 1].map((flag) => (flag ? SUMMARY.flag : 0));
    const summary = [...flags, mean, squareOfTrueMean, within, Math.min(Math.sqrt(length) / SUMMARY.rootLength, 1)];
    return [denseContribution(Float64Array.from(summary, (value) => value / SUMMARY.norm))];
  },
};

/**
 * A random-effects model by the method of moments (ours): regularization = variance within users / variance between.
 * It errs towards leaving each device with its own mean, which is what it would do without sharing.
 */
export function learnPopulation(summary: Estimate): Population {
  const [anyFlag, twoFlag, meanSum, squareSum, withinSum, rootSum] = summary.mean.map((value) => value * SUMMARY.norm);
  const noise = Math.hypot(SUMMARY.norm * summary.noise, SAMPLING_DEVIATION / Math.sqrt(summary.reports));
  // Upper bounds on the shares of users with one rating or more, and two or more.
  const [some, two] = [anyFlag, twoFlag].map((flag) =>
    clamp((flag + MARGINS.users * noise) / SUMMARY.flag, LEAST_USERS, 1),
  );
  const mean = clamp(meanSum / some, -1, 1) * gate(Math.abs(meanSum), MARGINS.mean * noise);
  const within = Math.max(
    posteriorMean(withinSum / two, noise / two, WITHIN_PRIOR.mean, WITHIN_PRIOR.deviation),
    WITHIN_PRIOR.least,
  );
  const rootNoise = (SUMMARY.rootLength * noise) / some;
  const lengths = {
    rootLength: Math.max(
      posteriorMean(
        (SUMMARY.rootLength * rootSum) / some,
        rootNoise,
        ROOT_LENGTH_PRIOR.mean,
        ROOT_LENGTH_PRIOR.deviation,
      ),
      1,
    ),
    rootLengthNoise: Math.min(rootNoise, ROOT_LENGTH_PRIOR.deviation),
  };
  if (noise > MOST_USABLE_NOISE) return { ...lengths, within, mean: 0, userBiasRegularization: LEAST_REGULARIZATION };

  const between = Math.max(squareSum / two - (2 * mean * meanSum) / some + mean ** 2, 0);
  const safeRegularization =
    Math.max((withinSum - MARGINS.within * noise) / two, LEAST_SURE_WITHIN) /
    (between + (MARGINS.between * noise) / two);
  return {
    ...lengths,
    within,
    mean,
    userBiasRegularization: Math.min(
      within / (between + (MARGINS.likelyBetween * noise) / two),
      HARMLESS_EXCESS * safeRegularization,
    ),
  };
}
