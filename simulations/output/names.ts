export const COMPARISON_NAMES = {
  noSharing: 'No sharing',
  popularity: 'Popularity',
  trending: 'Trending',
  neighbours: 'Neighbours',
  notPrivate: 'Not private',
};

/** In a replay, ordinary recommenders are among the baselines, and they are not private either. */
export const REPLAY_NAMES = { ...COMPARISON_NAMES, notPrivate: 'Hushrec without noise' };

export const METRIC_NAMES = {
  rmse: 'RMSE',
  recallAt20: 'Recall@20',
  ndcgAt10: 'NDCG@10',
  discoveryAt20: 'Discovery@20',
};
export type MetricName = keyof typeof METRIC_NAMES;
