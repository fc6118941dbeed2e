import type { Dataset } from '@hushrec/data';
import type { Model } from '@hushrec/shared/parameters';
import type { Bands } from './bands.js';
import { type Lists, listsFrom, popularLists, randomQuality, rankingQuality, type RankingQuality } from './ranking.js';
import { predictAlone, predictByItemMeans, predictTest, ratingError } from './ratings.js';

export interface Metrics {
  rmse?: number;
  recallAt20: number;
  /** On test events. */
  ndcgAt10?: number;
  /** On a replay's visits: Recall@20 among the items that are new to the user. */
  discoveryAt20?: number;
  /** The share of held-out ratings inside their 90% interval. */
  coverage90?: number;
}

/** A replay's users, split at random into groups: each group's scored visits, and the sum of their Recall@20. */
export interface Groups {
  visits: number[];
  recall: number[];
}

export interface Accuracy {
  metrics: Metrics;
  /** For ratings the RMSE, and otherwise the share of held-out events found in the top 20. */
  byPopularity: Bands;
  /** On a replay's visits. Intervals are worked out from it. */
  byGroup?: Groups;
}

/** What the devices said, from which their accuracy was worked out. */
export interface Answers {
  /** One for each test event, for ratings. */
  ratings?: Float64Array;
  lists: Lists;
}

export function evaluate(dataset: Dataset, model: Model): Accuracy & { answers: Answers } {
  const predicted = dataset.feedback === 'ratings' ? predictTest(dataset, model) : undefined;
  const answers = { lists: listsFrom(dataset, model), ratings: predicted?.ratings };
  const { metrics, byPopularity } = accuracyOf(dataset, rankingQuality(dataset, answers.lists), answers.ratings);
  return {
    metrics: predicted ? { ...metrics, coverage90: predicted.coverage90 } : metrics,
    byPopularity,
    answers,
  };
}

/** Each device's own mean rating, and a random list. */
export function evaluateAlone(dataset: Dataset): Accuracy {
  return accuracyOf(
    dataset,
    randomQuality(dataset),
    dataset.feedback === 'ratings' ? predictAlone(dataset) : undefined,
  );
}

/** Each item's exact mean rating, and the most popular items. It is not private. */
export function evaluatePopularity(dataset: Dataset): Accuracy {
  const ratings = dataset.feedback === 'ratings' ? predictByItemMeans(dataset) : undefined;
  return accuracyOf(dataset, rankingQuality(dataset, popularLists(dataset)), ratings);
}

/** The one figure that results are compared by. */
export function headline(metrics: Metrics): number {
  return metrics.rmse ?? metrics.recallAt20;
}

export function accuracyOf(dataset: Dataset, { found, ...ranking }: RankingQuality, ratings?: Float64Array): Accuracy {
  if (!ratings) return { metrics: ranking, byPopularity: found };
  const { rmse, byPopularity } = ratingError(dataset, ratings);
  return { metrics: { rmse, ...ranking }, byPopularity };
}
