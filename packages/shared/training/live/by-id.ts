import type { Numbers } from '../../math/linear.js';

/** Gives values that are in the order of one list of items in the order of another. */
export type Reorder = (values: Numbers, otherwise?: number, width?: number) => Float64Array;

/** Rows change places from round to round, so what is remembered of an item follows its id. */
export function reorderer(from: string[], to: string[]): Reorder {
  // Most often items have only joined, and looking each one up would take longer than all the arithmetic on them.
  let same = 0;
  while (same < from.length && from[same] === to[same]) same++;
  const places = new Map(from.slice(same).map((item, place) => [item, same + place]));
  const sources = to.slice(same).map((item) => places.get(item) ?? -1);
  return (values, otherwise = 0, width = 1) => {
    const reordered = new Float64Array(to.length * width);
    const kept = Math.min(values.length, same * width);
    for (let i = 0; i < kept; i++) reordered[i] = values[i];
    reordered.fill(otherwise, kept);
    sources.forEach((source, i) => {
      if (source >= 0 && source * width < values.length)
        for (let k = 0; k < width; k++) reordered[(same + i) * width + k] = values[source * width + k];
    });
    return reordered;
  };
}
