import type { Catalogue } from '../catalogue/catalogue.js';
import { wordsOf } from '../catalogue/words.js';
import { hashText } from '../math/hash.js';
import { type Overlay, wordIndex } from './likeness.js';

/** What the app says of an item. */
export interface Details {
  title?: string;
  tags?: string[];
}

/**
 * The items that a device knows from the app and not from its catalogue: some of its history, and the results that a page
 * wants ranked. One that has no number gets one after `catalogue.size`, so that the signals can tell them apart. Only
 * what is shown is ranked with them. Reports never are, so neither their contents nor their work depends on details.
 */
export interface Described extends Overlay {
  /** The numbers after `catalogue.size`, by the hash of the id, as in an event's `keys`. */
  numbers: Map<number, number>;
  numberOf(this: void, item: string): number;
}

const tokenised = new WeakMap<Details, string[]>();

/** The catalogue's own words come first, and otherwise the latest details of an item. */
export function describeItems(catalogue: Catalogue, items: Iterable<{ item: string; details?: Details }>): Described {
  const { starts, rarities } = wordIndex(catalogue);
  const numbers = new Map<number, number>();
  const numberOf = (item: string, number = catalogue.numberOf(item)): number =>
    number < catalogue.size ? number : (numbers.get(hashText(item)) ?? number);
  const texts = new Map<number, string[]>();
  for (const { item, details } of items) {
    if (!details) continue;
    let number = numberOf(item);
    if (number === catalogue.size) numbers.set(hashText(item), (number += numbers.size + 1));
    if (starts[number] < starts[number + 1]) continue;
    texts.set(number, tokenised.get(details) ?? wordsOf(details));
    tokenised.set(details, texts.get(number) as string[]);
  }

  // A word that no held item has is numbered after the vocabulary, and is as rare as it is among these items.
  const unheld = new Map<string, number>();
  const counts: number[] = [];
  const indexOf = (word: string): number => {
    const index = catalogue.indexOf('vocabulary', word);
    if (index !== undefined && rarities[index] > 0) return index;
    const place = unheld.get(word) ?? counts.push(0) - 1;
    unheld.set(word, place);
    counts[place]++;
    return rarities.length + place;
  };
  const words = new Map<number, number[]>();
  for (const [number, own] of texts) words.set(number, own.map(indexOf));
  const extended = counts.length > 0 ? new Float64Array(rarities.length + counts.length) : rarities;
  if (counts.length > 0) extended.set(rarities);
  const all = catalogue.listed.length + texts.size;
  counts.forEach((count, place) => (extended[rarities.length + place] = Math.log((all + 1) / count)));
  return {
    numbers,
    numberOf: (item) => numberOf(item),
    words,
    rarities: extended,
    length: catalogue.size + 1 + numbers.size,
  };
}
