import { clamp } from '../../../math/linear.js';
import type { LiveTask } from '../contract.js';
import { GAIN_BY_CHANCE, type PairMemory } from './learner.js';

// Whether a round asks for pairs, and with what share. It follows from declared weights and from sums that are released.

/** A deployment's first round does not know its traffic yet, so it keeps more for popularity. Below the least, pairs would be all noise. */
const SHARE = { first: 0.5, full: 0.75, least: 0.25 };
/** Pairs want few releases: a round waits for this many times the noise, or for this part of their weight so far. */
const WEIGHT_OVER_NOISE = 1700;
const GROWTH = 0.3;
/** A small population is noisy even with no noise added. */
const SAMPLING_NOISE = 0.3;
/** A site that cannot bring half of that weight in this time gets none. */
const LONGEST_DAYS = 30;
/** Reports of more items than this spread their pairs too thinly, and teach the factors better. */
export const LONG_REPORT = 12;
/** In nats. Pairs lose their share below the first gain, and have all of it from the second. */
const GAIN = { low: GAIN_BY_CHANCE, high: 2 * GAIN_BY_CHANCE };
/** Where a few passing hits have this much of all use, as in news, they fill every list, and finding them early pays more. */
const HITS = { low: 0.3, high: 0.5 };
/** A news site is still one on a quiet weekend. */
const PASSING_HALF_LIFE_DAYS = 7;
/** Pairs that gained nothing are tried again once the deployment's weight has grown this many times. */
const RETRY = 3;

/** What is known of the site when a round opens. */
export interface Site {
  /** The declared weight of all rounds so far, of a day, and the most that the operator lets a round have. */
  weight: number;
  traffic?: number;
  mostWeight?: number;
  /** How many new items a report has, as a rule. */
  reportLength: number;
  /** From 0 to 1: how far passing hits fill the lists. */
  passing: number;
}

/** `passing` at the end of the latest round, and its faded sum over the days before. */
export interface Passing {
  now: number;
  sum: number;
  days: number;
}

/** `drift` is how fast popularity moves, and `hits` the part of all use that the hits of the moment have. */
export function learnPassing(before: Passing | undefined, drift: number, hits: number, days: number): Passing {
  const [now, kept] = [drift * between(HITS, hits), 0.5 ** (days / PASSING_HALF_LIFE_DAYS)];
  return { now, sum: kept * (before?.sum ?? 0) + days * now, days: kept * (before?.days ?? 0) + days };
}

export function passingIn({ now, sum, days }: Passing = { now: 0, sum: 0, days: 0 }): number {
  return Math.max(now, sum / days || 0);
}

/** The share that pairs get in the next round, and the weight that they want in it. Undefined if they get none. */
export function demandForPairs(
  { feedback, noise, reportNoise }: LiveTask,
  { weight: paired, gain, measuredAt = 0 }: PairMemory,
  { weight, traffic = Infinity, mostWeight = Infinity, reportLength, passing }: Site,
): { share: number; enough: number } | undefined {
  const least = WEIGHT_OVER_NOISE * Math.max(noise, SAMPLING_NOISE);
  const isTooQuiet = Math.min(mostWeight, LONGEST_DAYS * traffic) < least / 2;
  if (feedback === 'ratings' || reportNoise > 0 || isTooQuiet || reportLength > LONG_REPORT) return undefined;
  if (weight === 0) return { share: SHARE.first, enough: 0 };
  // The gain is believed once a round's worth has been tried.
  const isRetrial = weight > RETRY * measuredAt;
  const isTrial = gain === undefined || paired < least || isRetrial;
  const part = (isTrial ? 1 : between(GAIN, gain)) * (1 - passing);
  const share = SHARE.full * part;
  // A trial grows with the deployment, so that a large catalogue gets one that can succeed.
  return share < SHARE.least ? undefined : { share, enough: Math.max(least, GROWTH * (isRetrial ? weight : paired)) };
}

/** From 0 at `low` to 1 at `high`. */
function between({ low, high }: { low: number; high: number }, value: number): number {
  return clamp((value - low) / (high - low), 0, 1);
}
