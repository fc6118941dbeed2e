import { clamp } from '../math/linear.js';
import { tabulate } from '../math/matrix.js';
import { topPositions } from '../math/search.js';
import type { Published } from '../parameters/published.js';
import { isUnavailable } from './freshness.js';
import type { Scores } from './ranker.js';
import { factorsOf, foldTags, HIDDEN, LAST, rulesFor, type Tagged } from './rule-effects.js';
import { similarityTo } from './similarity.js';

/** A varied list is chosen from this many of the best items, and only this much of it is varied. Both bound its time. */
const VARIETY = { pool: 1000, places: 50 };
/** Each pin by tag may have to look at every item, so a list follows only this many. */
export const MOST_PINS_BY_TAG = 20;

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
  const factors = inForce.flatMap(({ factor }) => factor ?? []);
  const numbers = among?.map(results ? (_, place) => place : catalogue.numberOf);
  const itemAt = (i: number): string => among?.[i] ?? catalogue.id(i);
  const numberAt = (i: number): number => numbers?.[i] ?? i;
  // A boost must not change the caller's scores.
  const listed = scored[factors.length + boost.length > 0 ? 'slice' : 'subarray'](0, catalogue.size);
  const scores = numbers ? tabulate(numbers.length, (i) => scored[numbers[i]]) : listed;
  let positions: Map<string, number> | undefined;
  const positionOf = (item: string): number =>
    among ? ((positions ??= new Map(among.map((id, i) => [id, i]))).get(item) ?? -1) : catalogue.numberOf(item);
  for (const [item, factor] of boost) scores[positionOf(item)] += Math.log(factor);

  /** The place of each pinned item, counted from 0, in rising order. */
  const places = new Map<number, number>();
  const factorAt = (i: number): number => factorOf(itemAt(i), numberAt(i));
  const choiceAt = (i: number): Choice => ({ item: itemAt(i), number: numberAt(i), score: scores[i] });
  const passes = (i: number): boolean => {
    const [item, number] = [itemAt(i), numberAt(i)];
    if (places.has(i) || factorOf(item, number) === HIDDEN) return false;
    if (results) return true;
    const has = (tag: string): boolean => catalogue.tags(number).includes(tag);
    return (
      (tags.length === 0 || catalogue.tags(number).some((tag) => tags.includes(tag))) &&
      allTags.every(has) &&
      !withoutTags.some(has) &&
      !hasLeft(published, item, number) &&
      !isUnavailable(catalogue, number, now) &&
      (!admits || admits(item, number))
    );
  };
  const best = (most: number, isWanted: (i: number) => boolean): number[] =>
    topPositions(scores, most, (i) => isWanted(i) && passes(i));

  // A pin places its ids in their order, and then the items of its tags. One whose place is taken gets the next.
  const pins = inForce.filter(({ action }) => action === 'pin').sort((a, b) => (a.position ?? 1) - (b.position ?? 1));
  const byTag = pins.filter((pin) => pin.tags).slice(0, MOST_PINS_BY_TAG);
  const bits = new Map<string, number>();
  byTag.forEach((pin, k) => pin.tags?.forEach((tag) => bits.set(tag, (bits.get(tag) ?? 0) | (1 << k))));
  const bitsOf = foldTags(results ?? catalogue, bits, 0, (a, b = 0) => a | b);
  let next = 0;
  for (const pin of pins) {
    const { items = [], position = 1 } = pin;
    next = Math.max(next, position - 1);
    for (const i of items.map(positionOf))
      if (next < count && scores[i] > -Infinity && passes(i)) places.set(i, next++);
    const k = byTag.indexOf(pin);
    if (k >= 0)
      for (const i of best(count - next, (at) => (bitsOf(numberAt(at)) & (1 << k)) > 0)) places.set(i, next++);
  }

  const room = count - places.size;
  const poolSize = variety > 0 ? Math.max(room, VARIETY.pool) : room;
  for (let i = 0; factors.length > 0 && i < scores.length; i++) {
    const factor = factorAt(i);
    if (factor > 0 && factor !== 1) scores[i] += Math.log(factor);
  }
  const pool = best(poolSize, (i) => factorAt(i) !== LAST).map(choiceAt);
  const choices = variety > 0 ? varied(published, pool, room, variety) : pool;
  // An item that a rule has placed takes a neighbour's score, so that sorting by score keeps the order.
  const lastScore = (): number | undefined => choices[choices.length - 1]?.score;
  for (const i of best(room - choices.length, (at) => factorAt(at) === LAST))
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
