import { sumOver } from '../../math/matrix.js';
import { publicNormals } from '../../math/public-random.js';
import { asTable, beside, centred, mapTable, type Table } from '../../math/table.js';

/** An item whose count is within this many deviations of noise, and one user, gets no extra weight for being rare. */
export const FLOOR_DEVIATIONS = 1.5;
/** Random columns have half their size at this part of the way down the head, and less below. */
const POPULAR_PART = 0.1;

/** How far a device's norm is moved from popular items to rarer ones. At 0.5 all would be measured equally well. */
const RARITY_POWER = 0.35;

/** Log popularity is scaled to about unit size, and its trend is not carried on below this part of all ratings. */
const POPULARITY_COVARIATE = { scale: 0.7, rarest: 0.02 };

/** What counting tells about the items. From then on they are in order of popularity, the head first. */
export interface Items {
  /** Each row's position in the catalogue. */
  order: Float64Array;
  /** Log popularity, around that of the item of a typical rating. */
  logPopularity: Float64Array;
  /** The chance that a future rating of this item is of a new item, and not of an obscure one. */
  newness: Float64Array;
  /** Log popularity as a predictor of ratings, then the public features. */
  covariates: Table;
  // The rest cover the head only.
  shares: Float64Array;
  /** How much of its norm a device spends on each item: more on rarer ones, down to where noise wins. */
  weights: Float64Array;
  /** An item's mean weight in a report, and its mean squared weight. */
  propensity: Float64Array;
  meanSquareWeight: Float64Array;
  /** The mean square root of a history's length. */
  rootLength: number;
}

/** Public random starting columns, small on the items that will be hard to learn. */
export function randomColumns({ shares }: Items, seed: string, rows: number, columns: number): Table {
  const popular = shares[Math.floor(POPULAR_PART * shares.length)];
  const normals = { rows, columns, values: publicNormals(seed, rows * columns) };
  return mapTable(normals, (normal, row) =>
    row < shares.length ? (normal * shares[row]) / (shares[row] + popular) : 0,
  );
}

/** The head's `weights`, from its counts. An item whose count is below `floor` is lost in the noise. */
export function rarityWeights(counts: Float64Array, shares: Float64Array, floor: number): Float64Array {
  const rarity = counts.map((count) => (count / (count ** 2 + floor ** 2)) ** RARITY_POWER);
  const typicalRarity = Math.sqrt(sumOver(counts.length, (row) => shares[row] * rarity[row] ** 2));
  return rarity.map((value) => value / typicalRarity);
}

/** From every item's count and public features, and the head's shares. */
export function covariatesOf(
  counts: Float64Array,
  features: Table,
  shares: Float64Array,
): Pick<Items, 'logPopularity' | 'covariates'> {
  const logPopularity = centred(asTable(counts.map(Math.log)), shares).values;
  let rarest = shares.length - 1;
  for (let passed = shares[rarest]; passed < POPULARITY_COVARIATE.rarest;) passed += shares[--rarest];
  const popularity = logPopularity.map((value) => POPULARITY_COVARIATE.scale * Math.max(value, logPopularity[rarest]));
  return { logPopularity, covariates: beside(asTable(popularity), centred(features, shares)) };
}
