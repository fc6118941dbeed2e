import { dot } from '../../../math/linear.js';
import { sumOver, tabulate } from '../../../math/matrix.js';
import { addProduct, asTable, at, centred, mapTable, product, transposed, type Table } from '../../../math/table.js';
import { fitTastes, type Fit } from './fit.js';
import type { Items } from './items.js';
import type { Slopes } from './slopes.js';
import { gate } from './statistics.js';
import type { Tastes } from './tastes.js';

/** Each item's offset and factors, and the variance that their error adds to a prediction. */
export interface Traits {
  values: Table;
  doubts: Float64Array;
}

export interface Evidence {
  items: Items;
  slopes: Slopes;
  tastes: Tastes;
  crowd: Table;
  moment: Table;
}

/**
 * Empirical Bayes: regress the items on what is known of them, then shrink the rest by each item's own signal-to-noise
 * ratio, axis by axis. What is `sure` keeps only what is significant. What is `likely` keeps weak axes alive to train.
 */
export function estimateTraits(evidence: Evidence): Record<'sure' | 'likely', Traits> {
  const { items, slopes, tastes, crowd } = evidence;
  const likelyOffsets = product(items.facts, slopes.values).values;
  const sureOffsets = likelyOffsets.map((offset) => offset * slopes.confidence);
  if (tastes.rounds === 0) return { sure: fromOffsets(sureOffsets, items), likely: fromOffsets(likelyOffsets, items) };
  const fit = fitTastes(tastes, items, crowd, likelyOffsets);
  const isShared = sureOffsets.every((offset, row) => offset === likelyOffsets[row]);
  return {
    sure: shrink(isShared ? fit : fitTastes(tastes, items, crowd, sureOffsets), sureOffsets, evidence, true),
    likely: shrink(fit, likelyOffsets, evidence, false),
  };
}

function fromOffsets(offsets: Float64Array, { shares }: Items): Traits {
  return { values: centred(asTable(offsets), shares), doubts: new Float64Array(offsets.length) };
}

function shrink(fit: Fit, baseOffsets: Float64Array, { items, moment }: Evidence, cautious: boolean): Traits {
  const { known, slopes, toTraits, variances, isReal } = fit;
  const { axes, shares } = fit.signal;
  const width = axes.columns;
  const alongAxes = product(toTraits, axes);
  const signals = signalsOf(fit, alongAxes, cautious);
  const effect = product(transposed(alongAxes), moment, alongAxes);
  const effects = tabulate(width, (k) => at(effect, k, k));

  const kept = cautious ? mapTable(slopes, (slope, _, k) => slope * isReal[k]) : slopes;
  const own = product(fit.rest, axes);
  // What the regression may not claim is left to each item.
  if (cautious) {
    const doubted = mapTable(slopes, (slope, _, k) => slope * (1 - isReal[k]));
    addProduct(own, known, product(doubted, axes));
  }

  const typicalFame = dot(shares, items.fame);
  const doubts = new Float64Array(known.rows);
  for (let row = 0; row < known.rows; row++) {
    // Rarer items differ more.
    const variety = Math.exp(-0.15 * (items.fame[row] - typicalFame));
    for (let k = 0; k < width; k++) {
      const signal = signals[k] * variety;
      const trust = row < own.rows ? 1 / (1 + variances[row] / signal) : 0;
      if (row < own.rows) own.values[row * width + k] *= trust;
      doubts[row] += signal * (1 - trust) * effects[k];
    }
  }
  const traits = addProduct(product(known, product(kept, transposed(toTraits))), own, transposed(alongAxes));
  for (let row = 0; row < known.rows; row++) traits.values[row * width] += baseOffsets[row];
  return { values: centred(traits, items.shares), doubts };
}

/** The variance of the items' true values along each axis. */
function signalsOf({ signal, sampling, typical }: Fit, alongAxes: Table, cautious: boolean): Float64Array {
  const { sizes, error, shares } = signal;
  const width = sizes.length;
  return sizes.map((size, k) => {
    // Noise alone puts the top axis about sqrt(2 x width) errors up.
    const threshold = (2.8 + 2 * Math.sqrt(width - 1)) * error + (k === 0 ? 0.3 : 1) * dot(shares, sampling);
    const variance = (cautious ? size * gate(size, threshold) : size) / (1 + (error / (3 * typical)) ** 2);
    return Math.max(
      variance,
      cautious ? 1e-9 * error : Math.min(3 * error, 0.001 / sumOver(width, (i) => at(alongAxes, i, k) ** 2)),
    );
  });
}
