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
  popularity: Float32Array;
  /** How much of its norm a device spends on each item. */
  weights: Float32Array;
  /** The prior precision of a taste, `width` x `width`. */
  precision: Float32Array;
}

/** One user's history against one model, oldest first. An item that is not listed has the model's last row. */
export interface Events {
  rows: Int32Array;
  values: Float64Array;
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
    popularity: perRow(0),
    weights: perRow(1),
    precision: Float32Array.of(1e-3),
  };
}

export function rowFinder(model: Model): (item: string) => number {
  const rows = new Map(model.items.map((item, row) => [item, row]));
  return (item) => rows.get(item) ?? model.items.length;
}

export function isFiniteModel(model: Model): boolean {
  return Object.values(model).every((field) => !(field instanceof Float32Array) || field.every(Number.isFinite));
}
