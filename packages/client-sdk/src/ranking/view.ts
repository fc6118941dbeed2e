import { total } from '../../../shared/math/linear.js';
import { tabulate } from '../../../shared/math/matrix.js';
import { topPositions } from '../../../shared/math/search.js';
import { Advisor } from '../../../shared/recipes/advisor.js';
import type { HistoryEntry, Prediction, Recommendation } from '../api.js';
import { eventsOf } from '../history.js';
import type { LoadedModel } from '../models.js';
import { similarityTo } from './similarity.js';

export interface Request {
  count: number;
  among?: string[];
  exclude: string[];
  /** Rank by likeness to this item. */
  like?: string;
}

/** Answers about items, by id, from one state of the history. */
export interface View {
  predict(item: string): Prediction;
  list(request: Request): Recommendation[];
}

export function viewOf(entries: HistoryEntry[], loaded: LoadedModel | undefined, fallbackItems: string[]): View {
  const seen = entries.map(({ item }) => item);
  const unseen = (items: string[], exclude: string[]): string[] => {
    const left = new Set(items);
    for (const item of [...seen, ...exclude]) left.delete(item);
    return [...left];
  };
  const asGiven = (items: string[], { count, among, exclude }: Request): Recommendation[] =>
    unseen(among ?? items, exclude)
      .slice(0, count)
      .map((item) => ({ item, score: 0, fallback: true }));

  if (!loaded?.model.rounds) {
    const ratings = entries.flatMap(({ rating }) => rating ?? []);
    const value = ratings.length > 0 ? total(ratings) / ratings.length : null;
    return {
      predict: (item) => ({ item, value, fallback: true }),
      list: (request) => asGiven(fallbackItems.length > 0 ? fallbackItems : (loaded?.model.items ?? []), request),
    };
  }

  const { model, rowOf } = loaded;
  const advisor = new Advisor(model, eventsOf(entries, model.feedback, rowOf));
  const isUnknown = (item: string): boolean => rowOf(item) === model.items.length;
  return {
    predict: (item) => ({ item, value: advisor.predict(rowOf(item)), fallback: isUnknown(item) }),
    list({ count, among, exclude, like }) {
      const similarity = like === undefined ? undefined : similarityTo(model, rowOf(like));
      const scoreOf = similarity ?? ((row: number) => advisor.score(row));
      const items = among ? unseen(among, exclude) : model.items;
      const scores = tabulate(items.length, among ? (i) => scoreOf(rowOf(items[i])) : scoreOf);
      if (!among) for (const item of [...seen, ...exclude]) scores[rowOf(item)] = -Infinity;
      const isStandIn = like !== undefined && !similarity;
      return topPositions(scores, count).map((i) => ({
        item: items[i],
        score: scores[i],
        fallback: isStandIn || isUnknown(items[i]),
      }));
    },
  };
}
