import { featureNames, itemFeatures, NEW_TAG } from '../../../catalogue/features.js';
import type { CatalogueItem } from '../../../catalogue/item.js';
import { dot } from '../../../math/linear.js';
import { asShares } from '../../../math/matrix.js';
import { mapTable, resized, type Table } from '../../../math/table.js';
import { covariatesOf, type Items, rarityWeights } from '../../ratings/items.js';
import type { Listing } from '../learner.js';
import type { Sizes } from './sizes.js';

/** The name of the first covariate. The others begin with `tag` or `number`. */
export const POPULARITY_LABEL = 'log popularity';

/** A tagged item is half new when its count is this many times what noise hides. */
const NEW_UNTIL_FLOORS = 2;
/** Features travel in the model twice, so a very large catalogue uses fewer. */
const MOST_FEATURE_CELLS = 500_000;

/** The estimators' account of the items, made from live popularity. Its head is the fitted rows. */
export interface ListedItems extends Items {
  ids: string[];
  /** Names the columns of `covariates`, which change with the catalogue. */
  covariateNames: string[];
}

export function listedItems(listing: Listing, { fitted, floor }: Sizes, rootLength: number): ListedItems {
  const { items } = listing;
  const counts = listing.shares.map((share) => share * rootLength + 1e-12);
  const head = counts.slice(0, fitted);
  const shares = asShares(head);
  const weights = rarityWeights(head, shares, floor);
  const { names, features } = featuresOf(items);
  return {
    ids: items.map(({ id }) => id),
    covariateNames: [POPULARITY_LABEL, ...names],
    order: counts.map((_, row) => row),
    ...covariatesOf(counts, features, shares),
    // An item that is tagged as new counts as such until its ratings stand out from the noise.
    newness: counts.map((count, row) =>
      items[row].tags?.includes(NEW_TAG) ? 1 / (1 + (count / floor / NEW_UNTIL_FLOORS) ** 2) : 0,
    ),
    shares,
    weights,
    propensity: weights.map((weight, row) => weight * head[row]),
    meanSquareWeight: weights.map((weight, row) => (weight ** 2 * head[row]) / rootLength),
    rootLength,
  };
}

/** Scaled so that an item's features have unit length, on average. */
function featuresOf(items: CatalogueItem[]): { names: string[]; features: Table } {
  const { tags, numbers } = featureNames(items);
  const all = [...tags.map((tag) => `tag ${tag}`), ...numbers.map((name) => `number ${name}`)];
  const names = all.slice(0, Math.floor(MOST_FEATURE_CELLS / items.length));
  const features = resized(itemFeatures(items), items.length, names.length);
  const size = Math.max(Math.sqrt(dot(features.values, features.values) / features.rows), 1e-9);
  return { names, features: mapTable(features, (value) => value / size) };
}
