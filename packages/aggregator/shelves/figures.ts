import { clamp } from '@hushrec/shared/math';
import { type Goal, GOALS } from '@hushrec/shared/parameters';
import type { ShelfSums } from '@hushrec/shared/training';
import type { Band, Figures } from './schema.js';

// From released sums to rates and their errors. docs/internals/experiments.md derives them.

/** Each figure's place among the outcomes. The first outcome is whether the shelf was shown. */
const PLACES = { clickRate: 1, conversion: 2, value: 3, square: 4 };
/** A ratio is nearly normal once its denominator is this many deviations of its noise, and this much weight. */
const LEAST_SHOWN = { deviations: 4, weight: 20 };
/** This many successes, and as many failures, are added before a variance is taken (Agresti and Coull 1998). */
const ADDED = 2;

/** How the sums came about. */
export interface Sampling {
  /** The most weight that one visitor can have in them. */
  heaviest: number;
  /** The most value that one visitor can have, in the sums' units. */
  valueCap: number;
}

/** A mean over those who saw the shelf, with the variance that sampling and noise give it. */
export interface Mean {
  value: number;
  variance: number;
  /** Their weight. */
  shown: number;
}

/**
 * r = Y / X has the variance (heaviest X s^2 + noise_Y + r^2 noise_X) / X^2, where s^2 is that of one visitor's outcome.
 * `pooled` are the outcomes of both arms that are compared, as in the usual test of two proportions.
 */
export function meanOf(
  goal: Goal,
  own: number[],
  { variances }: ShelfSums,
  sampling: Sampling,
  pooled = own,
): Mean | undefined {
  const [shown, place] = [own[0], PLACES[goal]];
  if (!(shown > Math.max(LEAST_SHOWN.weight, LEAST_SHOWN.deviations * Math.sqrt(variances[0])))) return undefined;
  const unit = goal === 'value' ? sampling.valueCap : 1;
  const spreadOf = (outcomes: number[]): number => {
    const rate = (clamp(outcomes[place] / unit, 0, outcomes[0]) + ADDED) / (outcomes[0] + 2 * ADDED);
    // A plain shelf has no sum of squares. One that is measured is taken at a deviation above that.
    const squares = Math.max(0, outcomes[PLACES.square]) + Math.sqrt(variances[PLACES.square]) + ADDED;
    const square = goal === 'value' && variances[PLACES.square] > 0 ? Math.min(rate, squares / outcomes[0]) : rate;
    return Math.max(0, square - rate ** 2) * unit ** 2;
  };
  const value = own[place] / shown;
  const ofSampling = sampling.heaviest * shown * spreadOf(pooled);
  return { value, shown, variance: (ofSampling + variances[place] + value ** 2 * variances[0]) / shown ** 2 };
}

/** `deviations` each way, within what is possible. `unit` turns a value into the shop's own units. */
export function bandOf(
  { value, variance }: Omit<Mean, 'shown'>,
  deviations: number,
  [least, most]: number[],
  unit = 1,
): Band {
  const at = (side: number): number => unit * clamp(value + side * deviations * Math.sqrt(variance), least, most);
  return { value: at(0), low: at(-1), high: at(1) };
}

export function eachFigure(figureOf: (goal: Goal) => Band | undefined): Figures {
  return Object.fromEntries(GOALS.map((goal) => [goal, figureOf(goal) ?? null])) as Figures;
}

/** About how many visits or visitors have this weight. */
export function headcount(weight: number, sums: ShelfSums): number {
  return Math.max(0, Math.round((weight * sums.reports) / Math.max(1, sums.weight)));
}
