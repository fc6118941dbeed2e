import type { ItemDetails } from '../catalogue/item.js';
import { noteWork } from '../math/interrupt.js';
import { type Numbers, total } from '../math/linear.js';
import type { Live, Model } from '../parameters/model.js';

// People keep to a range of prices or years, and neighbouring ids are often one family of products.

/** A number's values fall into so many bins of equal count, and this many of an item's numbers are read. */
const NUMBER_BINS = 64;
const MOST_NUMBERS = 4;
const IDS_A_BIN = 8;
/** An item counts this much less in each bin further from its own. */
const KERNEL = 0.75;
/** Far from all of the user's items, an item keeps about this part of its chance. */
const LEAST_RATIO = 0.3;

/** The rows in some order, cut into `size` bins. A row's bin starts at 1, and is 0 if it has no place. */
interface Scale {
  bins: Uint16Array;
  size: number;
}

export type Scales = Record<'numbers' | 'ids', Scale[]>;

const known = new WeakMap<ItemDetails[], Scales>();

export function scalesOf({ items }: Model, { details }: Live): Scales {
  const names = Object.keys(details.find(({ numbers }) => numbers)?.numbers ?? {}).slice(0, MOST_NUMBERS);
  const scales = known.get(details) ?? {
    numbers: names.map((name) =>
      scaleOf(
        details.map(({ numbers }) => numbers?.[name]),
        NUMBER_BINS,
      ),
    ),
    ids: [scaleOf(items, Math.ceil(items.length / IDS_A_BIN))],
  };
  known.set(details, scales);
  return scales;
}

/** Equal keys share the bin of the middle one. */
function scaleOf(keys: (number | string | undefined)[], size: number): Scale {
  const sorted = [...keys.keys()].filter((row) => keys[row] !== undefined);
  sorted.sort((a, b) => ((keys[a] as number) < (keys[b] as number) ? -1 : 1));
  const bins = new Uint16Array(keys.length);
  for (let first = 0, end = 1; first < sorted.length; end++) {
    if (keys[sorted[end]] === keys[sorted[first]]) continue;
    const bin = 1 + (size * (first + end - 1)) / 2 / sorted.length;
    while (first < end) bins[sorted[first++]] = bin;
  }
  return { bins, size };
}

/**
 * For each row, log(least + (1 - least) x density), as a mean over the scales. The density is that of the given rows
 * under a two-sided exponential kernel, over an even one. One more in its divisor keeps a short history from saying much.
 */
export function closenessTo(scales: Scale[], rows: Numbers, weights: Numbers): Float32Array | undefined {
  let column: Float32Array | undefined;
  for (const { bins, size } of rows.length > 0 ? scales : []) {
    noteWork(bins.length + 20 * size);
    const [counts, logs] = [new Float64Array(size + 1), new Float64Array(size + 1)];
    for (let i = 0; i < rows.length; i++) counts[bins[rows[i]] ?? 0] += weights[i];
    counts[0] = 0;
    const unit = ((1 - LEAST_RATIO) * size * (1 - KERNEL)) / (1 + KERNEL) / (total(counts) + 1);
    for (let bin = 1; bin <= size; bin++) logs[bin] = KERNEL * logs[bin - 1] + counts[bin];
    for (let bin = size, above = 0; bin > 0; above = KERNEL * (above + counts[bin--]))
      logs[bin] = Math.log(LEAST_RATIO + unit * (logs[bin] + above)) / scales.length;
    column ??= new Float32Array(bins.length);
    for (let row = 0; row < bins.length; row++) column[row] += logs[bins[row]];
  }
  return column;
}
