import { total } from '../math/linear.js';
import type { Feedback, Scale } from './feedback.js';

/**
 * Of a taste, a user's factors, the blend and any table of hints. It bounds the work between two checks of the clock.
 */
export const MAX_WIDTH = 128;

/**
 * The factors, and in a scheduled deployment all that is learned. A device's value for an item is its offset plus its features times the device's
 * own taste. Each array has a row for every listed item, then one that stands for all other items.
 */
export interface Model {
  feedback: Feedback;
  scale: Scale;
  items: string[];
  /** How many rounds it has learned from. */
  rounds: number;
  width: number;
  features: Float32Array;
  offsets: Float32Array;
  /** The variance of a rating around its prediction, for a known taste. It includes the error from privacy noise. */
  variances: Float32Array;
  /** The prior precision of a taste, `width` x `width`. */
  precision: Float32Array;
  /** If so, unlisted items stay out of the regression and are predicted at the user's own mean rating. */
  ownMeanOutside: boolean;
  ranking: Ranking;
  /** Whatever else the recipe's next step needs. Recommending never reads these. */
  hints: Record<string, Float32Array>;
}

/**
 * An item's score is popularity + its scale x (its factors . the user's factors) + valueWeight x its predicted value.
 * These factors are implicit: they come from who uses what, whatever the ratings were.
 */
export interface Ranking {
  valueWeight: number;
  /** For every listed item, or for none. */
  popularity: Float32Array;
  /** These two cover the first rows only. `itemFactors` has a column for each entry of `correlations`. */
  itemScales: Float32Array;
  itemFactors: Float32Array;
  /** The correlation between two items of one user, along each column. */
  correlations: Float32Array;
  /** Only a user's items among this many first rows shape their factors. */
  head: number;
}

/** One user's history against one model, oldest first. An item that is not listed has the model's last row. */
export interface Events {
  rows: Int32Array;
  values: Float64Array;
  /** The hash of each item's id. */
  keys: Uint32Array;
}

/** A model that knows nothing about any item, with which a device predicts its own mean. */
export function blankModel(feedback: Feedback, scale: Scale, items: string[]): Model {
  const none = new Float32Array(0);
  const perRow = (value: number): Float32Array => new Float32Array(items.length + 1).fill(value);
  return {
    feedback,
    scale,
    items,
    rounds: 0,
    width: 1,
    variances: perRow(1),
    features: perRow(1),
    offsets: perRow(0),
    precision: Float32Array.of(1e-3),
    ownMeanOutside: false,
    ranking: { valueWeight: 1, popularity: none, itemScales: none, itemFactors: none, correlations: none, head: 0 },
    hints: {},
  };
}

export function rowFinder(model: Model): (item: string) => number {
  const rows = new Map(model.items.map((item, row) => [item, row]));
  return (item) => rows.get(item) ?? model.items.length;
}

/** Singles cannot overflow a double, so only an entry that is not finite makes an array's total so. */
export function isFiniteModel(model: Model): boolean {
  return [model, model.ranking, model.hints]
    .flatMap(Object.values)
    .every((field) => !(field instanceof Float32Array) || Number.isFinite(total(field)));
}
