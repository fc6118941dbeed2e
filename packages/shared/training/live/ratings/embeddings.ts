import { clamp } from '../../../math/linear.js';
import { sumOver } from '../../../math/matrix.js';
import { asTable, at, mapTable, product, resized, type Table, tableOf, transposed } from '../../../math/table.js';
import { noSlopes, type Slopes } from '../../../queries/steps/slopes.js';
import {
  biasVariance,
  type Embeddings,
  estimateEmbeddings,
  type Evidence,
  PROVEN_PART,
} from '../../ratings/embeddings.js';
import { hedgedForNewItems } from '../../ratings/newcomers.js';
import type { Inherited } from './inherited.js';
import type { ListedItems } from './items.js';
import { rowsFor } from './sums.js';
import { pooledTastes, type TasteSums } from './tastes.js';

/**
 * An inherited model is dropped once its biases are shown to have this many times the squared error of the live ones.
 */
const OUTGROWN_ERROR = 2;
/** Generous, so that the live biases' error is not understated where noise hides how much items differ. */
const BIAS_VARIANCE = 0.05;
/** No bias or factor moves a rating by more than the whole scale. */
const LARGEST_ENTRY = 2;

export interface Known {
  items: ListedItems;
  tastes: TasteSums;
  slopes: Slopes;
  implicitFactors: Table;
  inherited: Inherited | null;
  people: number;
  /** The variance of one user's ratings. */
  within: number;
}

export interface Conclusion {
  embeddings: Embeddings;
  /**
   * Whether the live sums alone clearly help. Until then only what is significant is published, and no factor is begun.
   */
  isProven: boolean;
  inherited: Inherited | null;
}

/** Each item's bias and factors, by empirical Bayes. */
export function conclude({
  items,
  tastes: sums,
  slopes,
  implicitFactors,
  inherited,
  people,
  within,
}: Known): Conclusion {
  const { shares, weights, rootLength } = items;
  const { propensity, ...tastes } = pooledTastes(sums, items.ids.slice(0, shares.length), people);
  const meanSquareWeight = propensity.map((value, row) => (value * weights[row]) / rootLength + 1e-12);
  const evidence = {
    items: { ...items, propensity, meanSquareWeight },
    tastes,
    slopes,
    implicitFactors,
    moment: sums.moment,
  };
  const estimates = estimateEmbeddings(evidence);
  const [sure, likely] = [estimates.sure(), estimates.likely];
  const isProven = biasVariance(sure.values, shares) > PROVEN_PART * within;
  const live = hedgedForNewItems(isProven ? likely : sure, items);
  if (!inherited) return { embeddings: bounded(live), isProven, inherited };

  const { embeddings, error } = onTopOf(inherited, live, evidence, items.ids);
  const isOutgrown = tastes.rounds > 0 && error > OUTGROWN_ERROR * biasError(evidence);
  return isOutgrown
    ? { embeddings: bounded(live), isProven, inherited: null }
    : { embeddings: bounded(embeddings), isProven, inherited };
}

/**
 * The same estimator on what the inherited embeddings leave unexplained. Only a significant correction is made, so thin
 * rounds change nothing. An item that was not inherited has its `live` embedding. `error` is the size of the
 * correction.
 */
function onTopOf(
  inherited: Inherited,
  live: Embeddings,
  evidence: Evidence,
  ids: string[],
): { embeddings: Embeddings; error: number } {
  const { items, tastes } = evidence;
  const base = rowsFor(inherited.embeddings, inherited.ids, ids);
  const posteriorVariances = rowsFor(asTable(inherited.posteriorVariances), inherited.ids, ids).values;
  const listed = new Set(inherited.ids);
  const isInherited = ids.map((id) => listed.has(id));

  const expected = product(resized(base, tastes.total.rows, tastes.total.columns), transposed(tastes.gain));
  const total = mapTable(tastes.total, (value, row, k) =>
    isInherited[row] ? value - items.propensity[row] * at(expected, row, k) : 0,
  );
  const propensity = items.propensity.map((value, row) => (isInherited[row] ? value : 1e-12));
  const rest = estimateEmbeddings({
    ...evidence,
    items: { ...items, propensity },
    tastes: { ...tastes, total },
    slopes: noSlopes(items),
  });

  const sure = rest.sure();
  const entry = (table: Table, row: number, k: number): number => (k < table.columns ? at(table, row, k) : 0);
  const values = tableOf(ids.length, Math.max(base.columns, live.values.columns), (row, k) => {
    if (!isInherited[row]) return entry(live.values, row, k);
    // A factor that the live rounds have added has to be kept alive while it is weak.
    return k < base.columns ? at(base, row, k) + entry(sure.values, row, k) : at(rest.likely.values, row, k);
  });
  return {
    embeddings: {
      values,
      posteriorVariances: posteriorVariances.map((posteriorVariance, row) =>
        isInherited[row] ? posteriorVariance : live.posteriorVariances[row],
      ),
    },
    error: biasVariance(sure.values, items.shares),
  };
}

/** The posterior variance of a typical rating's bias, from the live sums alone. */
function biasError({ items: { shares, propensity }, tastes: { gain, noise, samplingVariances } }: Evidence): number {
  return sumOver(shares.length, (row) => {
    const variance = noise[0] + samplingVariances[0] * shares[row];
    return shares[row] / (1 / BIAS_VARIANCE + (propensity[row] * gain.values[0]) ** 2 / variance);
  });
}

function bounded({ values, posteriorVariances }: Embeddings): Embeddings {
  return { values: mapTable(values, (value) => clamp(value, -LARGEST_ENTRY, LARGEST_ENTRY)), posteriorVariances };
}
