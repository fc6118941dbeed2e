import type { Catalogue } from '../catalogue/catalogue.js';
import { unpackVector } from '../catalogue/stored-fields.js';
import { wordsOf } from '../catalogue/words.js';
import { hashText } from '../math/hash.js';
import type { Numbers } from '../math/linear.js';
import { zeros } from '../math/scratch.js';
import { type Overlay, wordIndex } from './likeness.js';
import { vectorIndex, vectorTaste } from './vectors.js';

/** What the app says of one item. It must not be changed, or be given for another. */
export interface Details {
  title?: string;
  tags?: string[];
  /** As the app gave it, or as `packVector` stores it. */
  vector?: Float32Array | string;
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
  vectors: Map<number, ArrayLike<number>>;
}

/** Details against one catalogue. A word is its place in the vocabulary, or itself if no held item has it. */
interface Read {
  number: number;
  words?: (number | string)[];
  vector?: ArrayLike<number>;
}

/** A history's details are read once, and used for many lists. */
const known = new WeakMap<Catalogue, WeakMap<Details, Read>>();

/** The catalogue's own words and vectors come first, and otherwise the latest details of an item. */
export function describeItems(catalogue: Catalogue, items: Iterable<{ item: string; details?: Details }>): Described {
  const { rarities } = wordIndex(catalogue);
  const cache = known.get(catalogue) ?? new WeakMap<Details, Read>();
  known.set(catalogue, cache);
  const numbers = new Map<number, number>();
  const [texts, vectors] = [new Map<number, (number | string)[]>(), new Map<number, ArrayLike<number>>()];
  for (const { item, details } of items) {
    if (!details) continue;
    const own = cache.get(details) ?? read(catalogue, item, details);
    cache.set(details, own);
    let { number } = own;
    if (number === catalogue.size) {
      const key = hashText(item);
      numbers.set(key, (number = numbers.get(key) ?? number + 1 + numbers.size));
    }
    if (own.words) texts.set(number, own.words);
    if (own.vector) vectors.set(number, own.vector);
  }

  // A word that no held item has is numbered after the vocabulary, and is as rare as it is among these items.
  const unheld = new Map<string, number>();
  const counts: number[] = [];
  const indexOf = (word: number | string): number => {
    if (typeof word === 'number') return word;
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
  const numberOf = (item: string): number => {
    const number = catalogue.numberOf(item);
    return number < catalogue.size ? number : (numbers.get(hashText(item)) ?? number);
  };
  return { numbers, numberOf, words, vectors, rarities: extended, length: catalogue.size + 1 + numbers.size };
}

function read(catalogue: Catalogue, item: string, details: Details): Read {
  const [{ starts, rarities }, number] = [wordIndex(catalogue), catalogue.numberOf(item)];
  const placeOf = (word: string): number | string => {
    const index = catalogue.indexOf('vocabulary', word);
    return index !== undefined && rarities[index] > 0 ? index : word;
  };
  const words = starts[number] < starts[number + 1] ? undefined : wordsOf(details).map(placeOf);
  const vector = vectorIndex(catalogue)?.gains[number] ? undefined : details.vector;
  return { number, words, vector: typeof vector === 'string' ? unpackVector(vector) : vector };
}

/** How alike the vectors of the candidates and the described items are to those of the given ones. An item without one keeps its value in `otherwise`. */
export function vectorLikeness(
  catalogue: Catalogue,
  candidates: Int32Array,
  numbers: Numbers,
  weights: Numbers,
  otherwise?: Float32Array,
  described?: Described,
): Float32Array | undefined {
  const others: [ArrayLike<number>, number][] = [];
  for (let i = 0; described?.vectors.size && i < numbers.length; i++) {
    const vector = described.vectors.get(numbers[i]);
    if (vector && weights[i] > 0) others.push([vector, weights[i]]);
  }
  const taste = vectorTaste(catalogue, numbers, weights, others);
  const held = taste?.ofItems(candidates, otherwise);
  if (!taste || !held || !described) return held;
  const column = zeros(Float32Array, described.length);
  column.set(otherwise ?? []);
  column.set(held);
  for (const [number, vector] of described.vectors) column[number] = taste.ofVector(vector) ?? column[number];
  return column;
}
