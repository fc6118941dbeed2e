import { Catalogue } from '../catalogue/catalogue.js';
import { isInForce, type Rule } from '../catalogue/rules.js';
import { TAG_MARK } from '../catalogue/words.js';
import type { Published } from '../parameters/published.js';
import { isUnavailable } from './freshness.js';
import { wordIndex } from './likeness.js';

/** The factors that stand for hiding an item, and for putting it last. */
export const HIDDEN = -1;
export const LAST = 0;

export type Tagged = Pick<Catalogue, 'tags'>;

/** The rules that are in force at this time on this shelf, or else on every list. */
export function rulesFor({ rules = [] }: Published, time: number, shelf?: string): Rule[] {
  return rules.filter((rule) => isInForce(rule, time) && (rule.shelf ?? shelf) === shelf);
}

/**
 * The factor on each item's odds. Rules do not add up: the one that lowers most counts, or else the one that lifts most.
 * They are merged by id and by tag first, so the work for an item does not grow with their number.
 */
export function factorsOf(catalogue: Tagged, rules: Rule[]): (item: string, number: number) => number {
  const stronger = (a: number, b = 1): number => (a < 1 || b < 1 ? Math.min(a, b) : Math.max(a, b));
  const [byId, byTag] = [new Map<string, number>(), new Map<string, number>()];
  for (const { action, items = [], tags = [], factor = LAST } of rules) {
    if (action === 'pin') continue;
    const own = action === 'hide' ? HIDDEN : factor;
    for (const item of items) byId.set(item, stronger(own, byId.get(item)));
    for (const tag of tags) byTag.set(tag, stronger(own, byTag.get(tag)));
  }
  const ofTags = foldTags(catalogue, byTag, 1, stronger);
  return (item, number) => stronger(ofTags(number), byId.get(item));
}

/**
 * For each item, the values of its tags folded into one. A catalogue's are all worked out at once, from its index of
 * words. If they were read as they are needed, a server could choose rules that take long for some histories only.
 */
export function foldTags(
  items: Tagged,
  values: Map<string, number>,
  start: number,
  fold: (folded: number, value?: number) => number,
): (number: number) => number {
  if (values.size === 0) return () => start;
  if (!(items instanceof Catalogue))
    return (number) => items.tags(number).reduce((folded, tag) => fold(folded, values.get(tag)), start);
  const { firsts, holders } = wordIndex(items);
  const folded = new Float64Array(items.size + 1).fill(start);
  for (const [tag, value] of values) {
    const word = items.indexOf('vocabulary', TAG_MARK + tag) ?? -1;
    for (let i = firsts[word]; i < firsts[word + 1]; i++) folded[holders[i]] = fold(folded[holders[i]], value);
  }
  return (number) => folded[number];
}

/** Whether an item is hidden from every list at this time, or is unavailable `now`. */
export function hiddenAt(published: Published, time: number, now = time): (item: string, number?: number) => boolean {
  const { catalogue } = published;
  const factorOf = factorsOf(catalogue, rulesFor(published, time));
  return (item, number = catalogue.numberOf(item)) =>
    factorOf(item, number) === HIDDEN || isUnavailable(catalogue, number, now);
}
