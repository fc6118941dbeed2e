import type { CatalogueItem } from '../../catalogue/item.js';
import type { Model, Ranking } from '../../parameters/model.js';
import type { Published } from '../../parameters/published.js';
import type { Query } from '../../privacy/query.js';
import type { LiveTask, Release } from './contract.js';

/** What the recipe knows when a round opens. All of it is public or already released. */
export interface Listing {
  /** The listed items, most popular first. The order changes from round to round, so memory goes by id. */
  items: CatalogueItem[];
  /** Each row's part of all use, at the longest half-life. They add up to 1. */
  shares: Float64Array;
  /** The declared weight of all rounds so far. */
  weight: number;
  /** From 0, if popularity stands still, to 1, if it moves so fast that it needs every release and most of the budget. */
  drift: number;
  /** False where reports are too short to teach factors for clicks anything, or the round asks for pairs. */
  mayAsk: boolean;
  /** The privacy noise that is left on an item's rate of use, at the longest half-life. 1 before the first release. */
  popularityNoise: number;
  /** The most cells that the learner's queries may have together. */
  maxCells: number;
  seed: string;
}

/** The queries whose sums go to a factor learner, which reads them together. */
export type FactorQuery = 'directions' | 'calibration' | RatingsQuery;
export type RatingsQuery = 'summary' | 'taste' | 'slopes' | 'spread' | 'audience';

/**
 * The learner's fields of the factors, for as many of the listing's first items as it has something to say about. The
 * blend has two signals for them: itemScales x (itemFactors . userFactors), and `valueWeight` x the predicted value.
 */
export type FactorFields = Pick<
  Model,
  'width' | 'features' | 'offsets' | 'variances' | 'precision' | 'ownMeanOutside' | 'hints'
> & { ranking: Omit<Ranking, 'popularity'> };

export interface FactorOpening<Memory> {
  memory: Memory;
  fields: FactorFields;
  /** At most 5, in 6 KB. Their shares are of the whole round and add up to less than 1: the recipe takes the rest. */
  queries: Partial<Record<FactorQuery, Query>>;
  /** The declared weight that the learner wants in a round, or 0. The round waits for the larger of this and popularity's. */
  enough: number;
}

/** The server's half of whatever learns offsets and factors. Memory is JSON and float arrays, of a bounded size. */
export interface FactorLearner<Memory extends object = object> {
  /** `inherited` has the task's feedback. */
  start(task: LiveTask, inherited?: Published): Memory;
  open(task: LiveTask, memory: Memory, listing: Listing): FactorOpening<Memory>;
  learn(task: LiveTask, memory: Memory, model: Model, release: Release): Memory;
}
