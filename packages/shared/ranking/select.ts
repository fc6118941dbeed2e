import { clamp } from '../math/linear.js';
import { tabulate } from '../math/matrix.js';
import { topPositions } from '../math/search.js';
import type { Published } from '../parameters/published.js';
import { isUnavailable } from './freshness.js';
import { pinnedPlaces } from './pins.js';
import type { Scores } from './ranker.js';
import { factorsOf, HIDDEN, LAST, rulesFor, type Tagged } from './rule-effects.js';
import { similarityTo } from './similarity.js';

/** A varied list is chosen from this many of the best items, and only this much of it is varied. Both bound its time. */
const VARIETY = { pool: 1000, places: 50 };

/** What the app asks of one list. The operator's rules come with the catalogue. */
export interface Rules {
  count: number;
  /** Chooses from these ids, which need not be listed, and not from the whole catalogue. */
  among?: string[];
  /** For a page's own results, which are `among`. Their numbers are then their places, and only a rule leaves one out. */
  results?: Tagged;
  /** An item needs any of `tags`, each of `allTags`, and none of `withoutTags`. */
  tags?: string[];
  allTags?: string[];
  withoutTags?: string[];
  /** The list's name and the time, which decide which of the operator's rules apply. */
  shelf?: string;
  now?: number;
  boost?: [item: string, factor: number][];
  variety?: number;
  /** It is asked only about items that could still be on the list. */
  admits?(item: string, number: number): boolean;
}

export interface Choice {
  item: string;
  number: number;
  score: number;
  pinned?: true;
}

/**
 * The best items that pass every filter. Equal scores keep their order. Of the operator's rules, hiding comes before
 * pinning, pinning before burying, and burying before boosting. None lets an item past a filter.
 */
export function select(published: Published, scored: Scores, rules: Rules): Choice[] {
  const { catalogue } = published;
  const { count, among, tags = [], allTags = [], withoutTags = [], boost = [], variety = 0, admits, results } = rules;
  const { now = Date.now(), shelf } = rules;
  const inForce = rulesFor(published, now, shelf);
  const factorOf = factorsOf(results ?? catalogue, inForce);
  const reweighs = inForce.some(({ action }) => action === 'boost' || action === 'bury');
  const numbers = among?.map(results ? (_, place) => place : catalogue.numberOf);
  const itemAt = (i: number): string => among?.[i] ?? catalogue.id(i);
  const numberAt = (i: number): number => numbers?.[i] ?? i;
  // A boost must not change the caller's scores.
  const listed = scored[reweighs || boost.length > 0 ? 'slice' : 'subarray'](0, catalogue.size);
  const scores = numbers ? tabulate(numbers.length, (i) => scored[numbers[i]]) : listed;
  const positions = among && boost.length > 0 ? new Map(among.map((item, i) => [item, i])) : undefined;
  for (const [item, factor] of boost)
    scores[(positions ? positions.get(item) : catalogue.numberOf(item)) ?? -1] += Math.log(factor);
  const buried = new Set<number>();
  for (let i = 0; reweighs && i < scores.length; i++) {
    const factor = factorOf(itemAt(i), numberAt(i));
    if (factor === LAST) buried.add(i);
    else if (factor > 0) scores[i] += Math.log(factor);
  }

  const choiceAt = (i: number): Choice => ({ item: itemAt(i), number: numberAt(i), score: scores[i] });
  const passes = (i: number): boolean => {
    const [item, number] = [itemAt(i), numberAt(i)];
    if (results) return factorOf(item, number) !== HIDDEN;
    const has = (tag: string): boolean => catalogue.tags(number).includes(tag);
    return (
      (tags.length === 0 || catalogue.tags(number).some((tag) => tags.includes(tag))) &&
      allTags.every(has) &&
      !withoutTags.some(has) &&
      !hasLeft(published, item, number) &&
      !isUnavailable(catalogue, number, now) &&
      factorOf(item, number) !== HIDDEN &&
      (!admits || admits(item, number))
    );
  };
  const bestOf = (few: number[], most: number, height = (i: number): number => scores[i]): number[] =>
    topPositions(few.map(height), most, (k) => scores[few[k]] > -Infinity && passes(few[k])).map((k) => few[k]);

  const places = pinnedPlaces(results ?? catalogue, inForce, count, { size: scores.length, itemAt, numberAt, bestOf });
  const room = count - places.size;
  const isOrdinary = (i: number): boolean => !places.has(i) && !buried.has(i) && passes(i);
  const pool = topPositions(scores, variety > 0 ? Math.max(room, VARIETY.pool) : room, isOrdinary).map(choiceAt);
  const choices = variety > 0 ? varied(published, pool, room, variety) : pool;
  // An item that a rule has placed takes a neighbour's score, so that sorting by score keeps the order.
  const lastScore = (): number | undefined => choices[choices.length - 1]?.score;
  const unpinned = [...buried].filter((i) => !places.has(i));
  for (const i of bestOf(unpinned, room - choices.length))
    choices.push({ ...choiceAt(i), score: Math.min(scores[i], lastScore() ?? Infinity) });
  for (const [i, place] of places)
    choices.splice(place, 0, {
      ...choiceAt(i),
      score: choices[place]?.score ?? lastScore() ?? scores[i],
      pinned: true,
    });
  return choices;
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
