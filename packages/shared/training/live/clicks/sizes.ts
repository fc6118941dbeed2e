import { clamp } from '../../../math/linear.js';
import type { LiveTask } from '../contract.js';
import type { Listing } from '../learner.js';

/** The share of a round that factors get where popularity is well known and stands still. */
const FULL_SHARE = 0.82;
/** Less than this would only add noise to what is known. */
const LEAST_SHARE = 0.1;
/** Popularity comes first: factors start when its precision, 1 / noise, passes the first, and are in full at the second. */
const POPULARITY_PRECISION = { first: 200, full: 350 };
/** Factors want few releases, so a round waits for this part of all weight so far. */
const PART_OF_ALL_WEIGHT = 0.3;
/** That is held between these multiples of the noise. The upper one lets a busy site notice when hits begin to move. */
const WEIGHT_OVER_NOISE = { least: 300, most: 2000 };
/** A small population is noisy even with no noise added. */
const SAMPLING_NOISE = 0.5;

/** Sizes follow from the signal scale, the fourth root of the precision gathered, much as in the scheduled recipe. */
const SCALE_PER_AXIS = 5;
const HEAD_PER_SCALE = 16;
/** Below this scale the head is smaller still, because the power method finds its first axes sooner among few items. */
const SMALL_SCALE = 30;
/** The scale that the first round is sized for. */
const FIRST_SCALE = 14;
const MOST_HEAD = 1500;
const MOST_RANK = 24;

/** The share of the next round that factors ask for, and the weight that they want in it. */
export function demandOf(
  task: LiveTask,
  { weight, drift, mayAsk, popularityNoise }: Listing,
): { share: number; enough: number } {
  const { first, full } = POPULARITY_PRECISION;
  const part = (1 - drift) * clamp((1 / popularityNoise - first) / (full - first), 0, 1);
  if (!mayAsk || part * FULL_SHARE < LEAST_SHARE) return { share: 0, enough: 0 };
  const noise = Math.max(task.noise, SAMPLING_NOISE);
  const wanted = clamp(PART_OF_ALL_WEIGHT * weight, WEIGHT_OVER_NOISE.least * noise, WEIGHT_OVER_NOISE.most * noise);
  return { share: part * FULL_SHARE, enough: part * wanted };
}

/** The rank never falls below `rankSoFar`, unless the catalogue or the cells are too few for it. */
export function sizesOf(
  precision: number,
  rankSoFar: number,
  { items, maxCells }: Listing,
): { head: number; rank: number } {
  const signalScale = (precision + FIRST_SCALE ** 4) ** 0.25;
  const head = Math.min(
    items.length,
    MOST_HEAD,
    Math.round(HEAD_PER_SCALE * signalScale * Math.min(1, signalScale / SMALL_SCALE)),
  );
  const wanted = Math.max(rankSoFar, Math.min(Math.round(signalScale / SCALE_PER_AXIS), MOST_RANK));
  return { head, rank: Math.min(wanted, head - 2, Math.floor(Math.sqrt(maxCells / 4))) };
}

/** The precision that a model of these sizes must have had behind it. */
export function precisionBehind(head: number, rank: number): number {
  const byHead = Math.max(head / HEAD_PER_SCALE, Math.sqrt((head / HEAD_PER_SCALE) * SMALL_SCALE));
  return Math.max(byHead, rank * SCALE_PER_AXIS) ** 4;
}
