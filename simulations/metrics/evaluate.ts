import type { Model } from '../../packages/shared/recipes/model.js';
import type { Dataset } from '../data/dataset.js';
import { listsFrom, randomRecall, rankingQuality, type Lists } from './ranking.js';
import { predictAlone, predictTest, rmse } from './ratings.js';

export interface Metrics {
  rmse?: number;
  recallAt20?: number;
  ndcgAt10?: number;
}

/** What the devices said, from which the metrics were worked out. */
export interface Answers {
  /** One for each test event, for ratings. */
  ratings?: Float64Array;
  lists: Lists;
}

export function evaluate(dataset: Dataset, model: Model): { metrics: Metrics; answers: Answers } {
  const lists = listsFrom(dataset, model);
  if (dataset.feedback !== 'ratings') return { metrics: rankingQuality(dataset, lists), answers: { lists } };
  const ratings = predictTest(dataset, model);
  return { metrics: { rmse: rmse(dataset, ratings) }, answers: { ratings, lists } };
}

/** The one figure that results are compared by. */
export function headline(metrics: Metrics): number {
  return metrics.rmse ?? metrics.recallAt20 ?? NaN;
}

export function noSharing(dataset: Dataset): number {
  return dataset.feedback === 'ratings' ? rmse(dataset, predictAlone(dataset)) : randomRecall(dataset);
}
