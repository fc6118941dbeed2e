import { clamp } from '../math/linear.js';
import { tabulate } from '../math/matrix.js';
import { topPositions } from '../math/search.js';
import type { Published } from '../parameters/published.js';
import type { Scores } from './ranker.js';
import { similarityTo } from './similarity.js';

/** A varied list is chosen from this many of the best items, and only this much of it is varied. Both bound its time. */
const VARIETY = { pool: 1000, places: 50 };

/** The rules of one list. */
export interface Rules {
  count: number;
  /** Chooses from these ids, which need not be listed, and not from the whole catalogue. */
  among?: string[];
  tags?: string[];
  boost?: [item: string, factor: number][];
  variety?: number;
  /** It is asked only about items that could still be on the list. */
  admits?(item: string, number: number): boolean;
}

export interface Choice {
  item: string;
  number: number;
  score: number;
}

/** The best items that pass every rule. Equal scores keep their order. */
export function select(published: Published, scored: Scores, rules: Rules): Choice[] {
  const { catalogue } = published;
  const { count, among, tags = [], boost = [], variety = 0, admits } = rules;
  const numbers = among?.map(catalogue.numberOf);
  // A boost must not change the caller's scores.
  const listed = scored[boost.length > 0 ? 'slice' : 'subarray'](0, catalogue.size);
  const scores = numbers ? tabulate(numbers.length, (i) => scored[numbers[i]]) : listed;
  const positions = among && boost.length > 0 ? new Map(among.map((item, i) => [item, i])) : undefined;
  for (const [item, factor] of boost)
    scores[(positions ? positions.get(item) : catalogue.numberOf(item)) ?? -1] += Math.log(factor);

  const choiceAt = (i: number): Choice => ({
    item: among?.[i] ?? catalogue.id(i),
    number: numbers?.[i] ?? i,
    score: scores[i],
  });
  const passes = (i: number): boolean => {
    const { item, number } = choiceAt(i);
    return (
      (tags.length === 0 || catalogue.tags(number).some((tag) => tags.includes(tag))) &&
      !hasLeft(published, item, number) &&
      (!admits || admits(item, number))
    );
  };
  const choices = topPositions(scores, variety > 0 ? Math.max(count, VARIETY.pool) : count, passes).map(choiceAt);
  return variety > 0 ? varied(published, choices, count, variety) : choices;
}

/** Whether the item was listed and no longer is. An id that was never heard of has not left. */
export function hasLeft(
  { catalogue, factors, rowOf }: Published,
  item: string,
  number = catalogue.numberOf(item),
): boolean {
  return number < catalogue.size ? catalogue.hasLeft(number) : rowOf(item) < factors.items.length;
}

/**
 * Maximal marginal relevance (Carbonell and Goldstein 1998): next comes the item with the highest (1 - v) x relevance -
 * v x likeness to those before it. Likeness is summed and not maximised, so that one kind soon gives way to another.
 */
function varied(published: Published, pool: Choice[], count: number, variety: number): Choice[] {
  const lowest = pool[pool.length - 1]?.score;
  const range = pool[0]?.score - lowest || 1;
  for (const choice of pool) choice.score = ((1 - variety) * (choice.score - lowest)) / range;
  const candidates = Int32Array.from(pool, ({ number }) => number);
  const chosen: Choice[] = [];
  while (pool.length > 0 && chosen.length < Math.min(count, VARIETY.places)) {
    const scores = pool.map(({ score }) => score);
    const [next] = pool.splice(topPositions(scores, 1)[0], 1);
    chosen.push(next);
    const similarity = similarityTo(published, candidates, [next.number]);
    if (similarity) for (const choice of pool) choice.score -= variety * clamp(similarity(choice.number), 0, 1);
  }
  return [...chosen, ...pool.sort((a, b) => b.score - a.score)].slice(0, count);
}
