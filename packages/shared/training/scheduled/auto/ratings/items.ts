import { itemFeatures, NEW_TAG } from '../../../../catalogue/features.js';
import { dot, total } from '../../../../math/linear.js';
import { asShares } from '../../../../math/matrix.js';
import { topPositions } from '../../../../math/search.js';
import { at, tableOf } from '../../../../math/table.js';
import type { Estimate } from '../../../../privacy/query.js';
import type { Population } from '../../../../queries/steps/summary.js';
import { covariatesOf, FLOOR_DEVIATIONS, type Items, rarityWeights } from '../../../ratings/items.js';
import type { Run } from '../../contract.js';
import { denoise } from '../denoise.js';
import { ratingsSizes } from './outline.js';

/** Popularity is measured over all items, so the prior may follow the data's own shape. */
const EM_PASSES = 40;
/**
 * The odds that a future rating goes to a new item. Where features can predict those, the bet on them is larger,
 * and larger again after a second count, whose plans predict obscure items lower.
 */
const NEW_ODDS = { plain: 0.01, withFeatures: 0.08, recounted: 0.16, taggedNew: 100 };

/** Each item's count and the deviation of its noise, in the catalogue's order. */
export interface NoisyCounts {
  mean: Float64Array;
  noises: Float64Array;
}

/** From the first round's count or, if it was repeated, from both, `recounted`. */
export function learnItems(
  { task, catalogue }: Run,
  population: Population,
  { mean, noise, reports }: Estimate,
  recounted?: NoisyCounts,
): Items {
  const pooled = recounted ?? { mean, noises: mean.map(() => noise) };
  const sizes = ratingsSizes(task);
  // The counts add up to the mean root length too.
  const correction =
    (total(mean) - population.rootLength) / (1 + mean.length * (noise / population.rootLengthNoise) ** 2);
  const rootLength = Math.max(population.rootLength + correction, 1);
  const countUnit = 1 / (reports * rootLength);
  const order = Float64Array.from(topPositions(pooled.mean, mean.length));
  const { means: counts, absences } = denoise(
    order.map((item) => pooled.mean[item]),
    order.map((item) => pooled.noises[item]),
    { passes: EM_PASSES, countUnit },
  );
  const meanCount = total(counts) / counts.length;
  const untagged = task.features === 0 ? 'plain' : recounted ? 'recounted' : 'withFeatures';
  const newness = absences.map((absence, row) => {
    const odds = NEW_ODDS[catalogue[order[row]].tags?.includes(NEW_TAG) ? 'taggedNew' : untagged];
    return 1 / (1 + counts[row] / (odds * meanCount * absence));
  });

  const head = counts.slice(0, sizes.head);
  const shares = asShares(head);
  const floor = (FLOOR_DEVIATIONS * sizes.noise + 1) / task.users;
  const weights = rarityWeights(head, shares, floor);
  const features = itemFeatures(catalogue);
  const size = Math.max(Math.sqrt(dot(features.values, features.values) / features.rows), 1e-9);
  const ordered = tableOf(order.length, task.features, (row, column) =>
    column < features.columns ? at(features, order[row], column) / size : 0,
  );
  return {
    order,
    ...covariatesOf(counts, ordered, shares),
    newness,
    shares,
    weights,
    propensity: weights.map((weight, row) => weight * head[row] + 1e-12),
    meanSquareWeight: weights.map((weight, row) => (weight ** 2 * (head[row] + countUnit)) / rootLength + 1e-12),
    rootLength,
  };
}

/** Every item's count, which `Items` holds only as a logarithm beyond the head. */
export function countsOf({ logPopularity, propensity, weights }: Items): Float64Array {
  return logPopularity.map((value) => (Math.exp(value - logPopularity[0]) * propensity[0]) / weights[0]);
}
