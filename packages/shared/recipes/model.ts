import type { Feedback, Scale } from './task.js';

/**
 * What the aggregator publishes. A device's value for an item is its offset plus its features times the device's
 * own taste. Each array has a row for every listed item, then one that stands for all other items.
 */
export interface Model {
  feedback: Feedback;
  scale: Scale;
  items: string[];
  width: number;
  features: Float32Array;
  offsets: Float32Array;
  /** The prior precision of a taste, `width` x `width`. */
  precision: Float32Array;
  /** If so, unlisted items stay out of the regression and are predicted at the user's own mean rating. */
  ownMeanOutside: boolean;
  /** Whatever else the recipe's next step needs. Recommending never reads these. */
  hints: Record<string, Float32Array>;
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
  const perRow = (value: number): Float32Array => new Float32Array(items.length + 1).fill(value);
  return {
    feedback,
    scale,
    items,
    width: 1,
    features: perRow(1),
    offsets: perRow(0),
    precision: Float32Array.of(1e-3),
    ownMeanOutside: false,
    hints: {},
  };
}

export function rowFinder(model: Model): (item: string) => number {
  const rows = new Map(model.items.map((item, row) => [item, row]));
  return (item) => rows.get(item) ?? model.items.length;
}

export function isFiniteModel(model: Model): boolean {
  return [...Object.values(model), ...Object.values(model.hints)].every(
    (field) => !(field instanceof Float32Array) || field.every(Number.isFinite),
  );
}
