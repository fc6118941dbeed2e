import { total } from '../../../shared/math/linear.js';
import { topPositions } from '../../../shared/math/search.js';
import type { Prediction, Recommendation } from '../api.js';
import { eventsOf, type HistoryEntry } from '../history.js';
import type { LoadedModel } from '../models.js';
import { Advisor } from '../../../shared/recipes/advisor.js';

/** Answers about items, by id, from one state of the history. */
export interface View {
  predict(item: string): Prediction;
  recommend(count: number, among: string[] | undefined, exclude: string[]): Recommendation[];
}

export function viewOf(entries: HistoryEntry[], loaded?: LoadedModel): View {
  const seen = entries.map(({ item }) => item);
  const candidates = (among: string[], exclude: string[]): string[] => {
    const left = new Set(among);
    for (const item of [...seen, ...exclude]) left.delete(item);
    return [...left];
  };
  if (!loaded) {
    const ratings = entries.flatMap(({ rating }) => rating ?? []);
    return {
      predict: (item) => ({ item, value: ratings.length > 0 ? total(ratings) / ratings.length : null, fallback: true }),
      recommend: (count, among = [], exclude) =>
        candidates(among, exclude)
          .slice(0, count)
          .map((item) => ({ item, score: 0, fallback: true })),
    };
  }
  const { model, rowOf } = loaded;
  const advisor = new Advisor(model, eventsOf(entries, model.feedback, rowOf));
  const isFallback = (item: string): boolean => model.rounds === 0 || rowOf(item) === model.items.length;
  const scored = (item: string): Recommendation => ({
    item,
    score: advisor.score(rowOf(item)),
    fallback: isFallback(item),
  });
  return {
    predict: (item) => ({ item, value: advisor.predict(rowOf(item)), fallback: isFallback(item) }),
    recommend(count, among, exclude) {
      if (!among) return advisor.top(count, [...seen, ...exclude].map(rowOf)).map((row) => scored(model.items[row]));
      const all = candidates(among, exclude).map(scored);
      return topPositions(
        all.map(({ score }) => score),
        count,
      ).map((position) => all[position]);
    },
  };
}
