import type { Numbers } from '../../math/linear.js';

/** Gives values that are in the order of one list of items in the order of another. */
export type Reorder = (values: Numbers, otherwise?: number, width?: number) => Float64Array;

/** Rows change places from round to round, so what is remembered of an item follows its id. */
export function reorderer(from: string[], to: string[]): Reorder {
  const places = new Map(from.map((item, place) => [item, place]));
  const sources = Int32Array.from(to, (item) => places.get(item) ?? -1);
  return (values, otherwise = 0, width = 1) => {
    const reordered = new Float64Array(to.length * width).fill(otherwise);
    for (let row = 0; row < to.length; row++) {
      const start = sources[row] * width;
      if (start >= 0 && start < values.length)
        for (let k = 0; k < width; k++) reordered[row * width + k] = values[start + k];
    }
    return reordered;
  };
}
