import { beside, mapTable, resized, type Table } from '../../../../math/table.js';
import { noSlopes } from '../../../../queries/steps/slopes.js';
import { type Embeddings, estimateEmbeddings, type Evidence } from '../../../ratings/embeddings.js';
import { factorBlock } from '../../../ratings/linearization.js';
import type { Run } from '../../contract.js';
import { focusedItems } from './item-weights.js';
import type { Learned } from './memory.js';
import { alternates } from './schedule.js';

/** Biases alone vary with rarity more steeply than factors do: by popularity to this power. */
const BIAS_VARIETY_POWER = -0.35;
/** Brings biases to about unit size, like the implicit factors beside which they predict an item's factors. */
const BIAS_REGRESSOR_SCALE = 5;

export interface Estimates {
  likely: Embeddings;
  /** A round seldom needs more of it than the biases, which are the first column of `sureBiases`. */
  sure(this: void): Embeddings;
  sureBiases: Table;
}

/**
 * Each item's bias and factors. Where they were measured apart, the biases are estimated first, and join what the
 * factors shrink towards. `moment` is of the model that the last round answered.
 */
export function estimate(run: Run, learned: Learned, moment: Table): Estimates {
  const { items, slopes, tastes, factorTastes, audience } = learned;
  const { implicitFactors } = audience;
  if (tastes.rounds === 0 || !alternates(run)) return inFull({ items, slopes, tastes, implicitFactors, moment });

  const biases = inFull({
    items,
    slopes,
    tastes,
    implicitFactors,
    moment: resized(moment, 1, 1),
    varietyPower: BIAS_VARIETY_POWER,
  });
  if (!factorTastes) return biases;
  const factors = estimateEmbeddings({
    items: focusedItems(items, run.task),
    slopes: noSlopes(items),
    tastes: factorTastes,
    implicitFactors: beside(
      mapTable(biases.likely.values, (bias) => BIAS_REGRESSOR_SCALE * bias),
      implicitFactors,
    ),
    moment: factorBlock(moment),
  });
  return {
    ...biases,
    sure: () => joined(biases.sure(), factors.sure()),
    likely: joined(biases.likely, factors.likely),
  };
}

function inFull(evidence: Evidence): Estimates {
  const estimates = estimateEmbeddings(evidence);
  const sure = estimates.sure();
  return { likely: estimates.likely, sure: () => sure, sureBiases: sure.values };
}

function joined(biases: Embeddings, factors: Embeddings): Embeddings {
  return {
    values: beside(biases.values, factors.values),
    posteriorVariances: biases.posteriorVariances.map((variance, row) => variance + factors.posteriorVariances[row]),
  };
}
