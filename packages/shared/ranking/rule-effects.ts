import type { Catalogue } from '../catalogue/catalogue.js';
import { isInForce, type Rule } from '../catalogue/rules.js';
import type { Published } from '../parameters/published.js';
import { isUnavailable } from './freshness.js';

/** The factors that stand for hiding an item, and for putting it last. */
export const HIDDEN = -1;
export const LAST = 0;

export type Tagged = Pick<Catalogue, 'tags'>;

/** What some rules say of an item. */
type Effect = (item: string, number: number) => number;

/** The rules that are in force at this time on this shelf, or else on every list. */
export function rulesFor({ rules = [] }: Published, time: number, shelf?: string): Rule[] {
  return rules.filter((rule) => isInForce(rule, time) && (rule.shelf ?? shelf) === shelf);
}

/** The factor on each item's odds. Rules do not add up: the one that lowers most counts, or else the one that lifts most. */
export function factorsOf(catalogue: Tagged, rules: Rule[]): Effect {
  const factors = rules.map(({ action, factor = LAST }) =>
    action === 'hide' ? HIDDEN : action === 'pin' ? 1 : factor,
  );
  return effectOf(catalogue, rules, factors, 1, (a, b) => (a < 1 || b < 1 ? Math.min(a, b) : Math.max(a, b)));
}

/** The index of the first rule that applies to each item, or the number of rules. */
export function firstRuleOf(catalogue: Tagged, rules: Rule[]): Effect {
  return effectOf(catalogue, rules, [...rules.keys()], rules.length, Math.min);
}

/** Whether an item is hidden from every list at this time, or is unavailable `now`. */
export function hiddenAt(published: Published, time: number, now = time): (item: string, number?: number) => boolean {
  const { catalogue } = published;
  const factorOf = factorsOf(catalogue, rulesFor(published, time));
  return (item, number = catalogue.numberOf(item)) =>
    factorOf(item, number) === HIDDEN || isUnavailable(catalogue, number, now);
}

/** The rules are merged by id and by tag first, so the work for an item does not grow with their number. */
function effectOf(
  catalogue: Tagged,
  rules: Rule[],
  values: number[],
  neutral: number,
  merge: (a: number, b: number) => number,
): Effect {
  const [byId, byTag] = (['items', 'tags'] as const).map((field) => {
    const merged = new Map<string, number>();
    rules.forEach((rule, k) =>
      rule[field]?.forEach((key) => merged.set(key, merge(merged.get(key) ?? neutral, values[k]))),
    );
    return merged;
  });
  return (item, number) => {
    let value = byId.get(item) ?? neutral;
    if (byTag.size > 0) for (const tag of catalogue.tags(number)) value = merge(value, byTag.get(tag) ?? neutral);
    return value;
  };
}
