import { clamp } from '../../../math/linear.js';
import type { LiveTask, Release } from '../contract.js';

/** Sampling error alone amounts to about this much noise. */
const LEAST_NOISE = 0.1;
/** Tastes change slowly, so sums fade fast only where evidence is plentiful: the half-life is `days` / strength. */
const HALF_LIFE = { days: 60_000, shortest: 90, longest: 2000 };

/** The public record of how much has been reported. */
export interface Traffic {
  rounds: number;
  /** The faded sum of the rounds' (weight / noise)^2, and the last round's alone. */
  information: number;
  lastInformation: number;
  /** The faded sum of the rounds' weights, and the largest of them. */
  weight: number;
  largestWeight: number;
}

export const NO_TRAFFIC: Traffic = { rounds: 0, information: 0, lastInformation: 0, weight: 0, largestWeight: 0 };

export function noiseOf({ noise }: LiveTask): number {
  return Math.max(noise, LEAST_NOISE);
}

/** The precision with which a round of this weight measures a mean, given its whole budget. */
export function informationOf(task: LiveTask, weight: number): number {
  return weight ** 2 / (noiseOf(task) ** 2 + task.reportNoise ** 2 * weight);
}

/** The part of old evidence that is kept after this many days. */
export function keptOver(days: number, strength: number): number {
  return 0.5 ** (days / clamp(HALF_LIFE.days / strength, HALF_LIFE.shortest, HALF_LIFE.longest));
}

export function addTraffic(task: LiveTask, before: Traffic, { weight }: Release, kept: number): Traffic {
  const information = informationOf(task, weight);
  // As in the sums themselves, a thin round erases no more than it brings.
  const faded = (old: number, more: number): number => Math.max(old, kept * old + more);
  return {
    rounds: before.rounds + 1,
    information: faded(before.information, information),
    lastInformation: information,
    weight: faded(before.weight, weight),
    largestWeight: Math.max(before.largestWeight, weight),
  };
}

/** Reports do not say who sent them. There are between one round's and all rounds' worth of people, and this is between. */
export function peopleIn({ weight, largestWeight }: Traffic): number {
  return Math.max(1, 2 * Math.sqrt(weight * largestWeight));
}
