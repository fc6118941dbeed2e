import type { Catalogue } from '../catalogue/catalogue.js';
import { isInForce, type Rule } from '../catalogue/rules.js';
import type { Published } from '../parameters/published.js';
import { isUnavailable } from './freshness.js';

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
  return (item, number) => {
    let factor = byId.get(item) ?? 1;
    if (byTag.size > 0) for (const tag of catalogue.tags(number)) factor = stronger(factor, byTag.get(tag));
    return factor;
  };
}

/** Whether an item is hidden from every list at this time, or is unavailable `now`. */
export function hiddenAt(published: Published, time: number, now = time): (item: string, number?: number) => boolean {
  const { catalogue } = published;
  const factorOf = factorsOf(catalogue, rulesFor(published, time));
  return (item, number = catalogue.numberOf(item)) =>
    factorOf(item, number) === HIDDEN || isUnavailable(catalogue, number, now);
}
