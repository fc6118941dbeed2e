import { Catalogue } from '../catalogue/catalogue.js';
import { readIntegers } from '../catalogue/lines.js';
import { noteWork } from '../math/interrupt.js';
import { type Numbers, total } from '../math/linear.js';
import { zeros } from '../math/scratch.js';

// People keep to a range of prices or years, and neighbouring ids are often one family of products.

/** An item counts this much less in each bin further from its own. */
const KERNEL = 0.75;
/** Far from all of the user's items, an item keeps about this part of its chance. */
const LEAST_RATIO = 0.3;
/** This changes nothing that a single-precision number can hold. */
const NEGLIGIBLE_DENSITY = 1e-9;

/** The items in some order, cut into `size` bins. An item's bin starts at 1, and is 0 if it has no place. */
interface Scale {
  bins: Uint16Array;
  size: number;
}

export type Scales = Record<'numbers' | 'ids', Scale[]>;

const known = new WeakMap<Catalogue, Scales>();

export function scalesOf(catalogue: Catalogue): Scales {
  let scales = known.get(catalogue);
  if (scales) return scales;
  const all = catalogue.snapshot.scales.map(({ bins }) => ({ bins: new Uint16Array(catalogue.size + 1), size: bins }));
  const [own, lineAt] = [new Int32Array(all.length), catalogue.lines('bins')];
  for (let number = 0; number < catalogue.size; number++) {
    const count = Math.min(all.length, readIntegers(lineAt(number), Infinity, own));
    for (let k = 0; k < count; k++) all[k].bins[number] = Math.min(own[k] >>> 0, all[k].size);
  }
  known.set(catalogue, (scales = { ids: all.slice(0, 1), numbers: all.slice(1) }));
  return scales;
}

/**
 * For each candidate, log(least + (1 - least) x density), as a mean over the scales. The density is that of the given items
 * under a two-sided exponential kernel, over an even one. One more in its divisor keeps a short history from saying much.
 */
export function closenessTo(
  scales: Scale[],
  candidates: Int32Array,
  numbers: Numbers,
  weights: Numbers,
): Float32Array | undefined {
  let column: Float32Array | undefined;
  for (const { bins, size } of numbers.length > 0 ? scales : []) {
    noteWork(candidates.length + 20 * size);
    const [counts, logs] = [zeros(Float64Array, size + 1), zeros(Float64Array, size + 1)];
    for (let i = 0; i < numbers.length; i++) counts[bins[numbers[i]]] += weights[i];
    counts[0] = 0;
    const unit = ((1 - LEAST_RATIO) * size * (1 - KERNEL)) / (1 + KERNEL) / (total(counts) + 1);
    // A sum that is negligible stops fading, since arithmetic on the smallest numbers is slow on some processors.
    const faded = (sum: number): number => (sum < NEGLIGIBLE_DENSITY ** 2 ? 0 : KERNEL * sum);
    for (let bin = 1, below = 0; bin <= size; bin++) logs[bin] = below = faded(below) + counts[bin];
    // Most bins of a large catalogue are far from every given item, and need no logarithm of their own.
    const far = Math.log(LEAST_RATIO) / scales.length;
    for (let bin = size, above = 0; bin > 0; above = faded(above + counts[bin--])) {
      const density = unit * (logs[bin] + above);
      logs[bin] = density < NEGLIGIBLE_DENSITY ? far : Math.log(LEAST_RATIO + density) / scales.length;
    }
    column ??= zeros(Float32Array, bins.length);
    for (let i = 0; i < candidates.length; i++) column[candidates[i]] += logs[bins[candidates[i]]];
  }
  return column;
}
