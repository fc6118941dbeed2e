import type { Rule } from '../catalogue/rules.js';
import { firstRuleOf, type Tagged } from './rule-effects.js';

/** What a list is chosen from. Each candidate has an index below `size`. */
interface Candidates {
  size: number;
  itemAt(this: void, index: number): string;
  numberAt(this: void, index: number): number;
  /** The highest of these that pass the list's filters, by their scores unless another height is given. */
  bestOf(this: void, few: number[], most: number, height?: (index: number) => number): number[];
}

/**
 * The place of each pinned candidate, counted from 0, in rising order. A pin's ids come as it lists them, and then the
 * items of its tags by score. An item belongs to the first pin that names it, and a pin whose place is taken gets the next.
 */
export function pinnedPlaces(
  catalogue: Tagged,
  rules: Rule[],
  count: number,
  { size, itemAt, numberAt, bestOf }: Candidates,
): Map<number, number> {
  const pins = rules.filter(({ action }) => action === 'pin').sort((a, b) => (a.position ?? 1) - (b.position ?? 1));
  const [pinOf, members] = [firstRuleOf(catalogue, pins), pins.map((): number[] => [])];
  for (let i = 0; pins.length > 0 && i < size; i++) members[pinOf(itemAt(i), numberAt(i))]?.push(i);
  const places = new Map<number, number>();
  let place = 0;
  pins.forEach(({ items = [], position = 1 }, k) => {
    place = Math.max(place, position - 1);
    const heights = new Map(items.map((item, order) => [item, -order]));
    const named = members[k].filter((i) => heights.has(itemAt(i)));
    const tagged = members[k].filter((i) => !heights.has(itemAt(i)));
    for (const i of bestOf(named, count - place, (index) => heights.get(itemAt(index)) as number))
      places.set(i, place++);
    for (const i of bestOf(tagged, count - place)) places.set(i, place++);
  });
  return places;
}
