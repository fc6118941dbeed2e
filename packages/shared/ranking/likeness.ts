import { Catalogue, DESCRIPTION_WORDS, MOST_WORDS } from '../catalogue/catalogue.js';
import { readIntegers } from '../catalogue/lines.js';
import { noteWork } from '../math/interrupt.js';
import type { Numbers } from '../math/linear.js';
import { zeros } from '../math/scratch.js';

/** Unit TF-IDF vectors: item n has `rarities[word]` x `scales[n]` for each of `words` from `starts[n]` to `starts[n + 1]`. */
interface WordIndex {
  starts: Int32Array;
  words: Int32Array;
  /** The inverse document frequency, ln((items + 1) / the items that have the word). */
  rarities: Float64Array;
  scales: Float64Array;
  /** The other way round: the items that have word w are `holders` from `firsts[w]` to `firsts[w + 1]`. */
  firsts: Int32Array;
  holders: Uint16Array;
}

/** Words for items that have none in the index, which may go past its numbers and its vocabulary. */
export interface Overlay {
  words: Map<number, number[]>;
  rarities: Float64Array;
  /** Of a column that has a place for each of them. */
  length: number;
}

/**
 * A word counts 1 + this x share^2 times, where the share is how many other given items have it, over all of them. After
 * red, blue and green headphones, "headphones" then counts five times and outweighs the rarer "green".
 */
const SHARED_WORD_BONUS = 9;
/** The items of a long history share words by chance, so past this many the bonus falls with the square of their number. */
const FEW_ITEMS = 5;
/** If there are this many items for each candidate, reading the candidates' words is sooner than visiting the words' items. */
const ITEMS_A_CANDIDATE = 16;

/** The words of titles and tags, or those of descriptions. */
type Source = 'words' | 'description';

const indexes = { words: new WeakMap<Catalogue, WordIndex>(), description: new WeakMap<Catalogue, WordIndex>() };

export function wordIndex(catalogue: Catalogue, source: Source = 'words'): WordIndex {
  let index = indexes[source].get(catalogue);
  if (index) return index;
  const { listed } = catalogue;
  const size = source === 'words' || catalogue.has(source) ? catalogue.size : 0;
  const vocabulary = source === 'words' ? catalogue.lengthOf('vocabulary') : size && DESCRIPTION_WORDS;
  const lineAt = catalogue.lines(source);
  const starts = new Int32Array(size + 2);
  let words = new Int32Array(8 * size + MOST_WORDS);
  for (let number = 0; number < size; number++) {
    if (starts[number] + MOST_WORDS > words.length) {
      const shorter = words;
      (words = new Int32Array(2 * words.length)).set(shorter);
    }
    starts[number + 1] = readIntegers(lineAt(number).slice(0, MOST_WORDS), vocabulary, words, starts[number]);
  }
  const count = (starts[size + 1] = starts[size]);

  // A counting sort. Each word's end is found first, and is moved back to its start as its items are entered.
  const [firsts, holders] = [new Int32Array(vocabulary + 2), new Uint16Array(count)];
  for (let i = 0; i < count; i++) firsts[words[i]]++;
  const rarities = new Float64Array(vocabulary + 1);
  for (let word = 0; word <= vocabulary; word++) {
    rarities[word] = firsts[word] && Math.log((listed.length + 1) / firsts[word]);
    if (word > 0) firsts[word] += firsts[word - 1];
  }
  firsts[vocabulary + 1] = count;
  const scales = new Float64Array(size + 1);
  for (let number = 0; number < size; number++) {
    let squares = 1e-9;
    for (let i = starts[number]; i < starts[number + 1]; i++) {
      squares += rarities[words[i]] * rarities[words[i]];
      holders[--firsts[words[i]]] = number;
    }
    scales[number] = 1 / Math.sqrt(squares);
  }
  indexes[source].set(catalogue, (index = { starts, words, rarities, scales, firsts, holders }));
  return index;
}

/**
 * Each candidate's cosine with the weighted sum of the given items' vectors, in which what they share counts most.
 * Undefined if they have no words.
 * Only the values of the candidates and the overlay's items mean anything.
 */
export function likenessTo(
  catalogue: Catalogue,
  candidates: Int32Array,
  numbers: Numbers,
  weights: Numbers,
  overlay?: Overlay,
  source?: Source,
): Float32Array | undefined {
  const index = wordIndex(catalogue, source);
  const { starts, words, scales, firsts, holders } = index;
  const { rarities } = overlay ?? index;
  if (!starts[catalogue.size] && !overlay?.words.size) return undefined;
  const scaleOf = (own: number[]): number => 1 / Math.sqrt(own.reduce((sum, word) => sum + rarities[word] ** 2, 1e-9));
  noteWork(rarities.length);
  const profile = zeros(Float64Array, rarities.length);
  const counts = zeros(Float32Array, rarities.length);
  const used: number[] = [];
  let given = 0;
  for (let i = 0; i < numbers.length; i++) {
    if (!(weights[i] > 0)) continue;
    given++;
    const own = overlay?.words.get(numbers[i]);
    const start = own ? 0 : starts[numbers[i]];
    const end = own ? own.length : starts[numbers[i] + 1];
    const weight = weights[i] * (own ? scaleOf(own) : scales[numbers[i]]);
    noteWork(20 * (end - start));
    for (let place = start; place < end; place++) {
      const word = own ? own[place] : words[place];
      if (counts[word]++ === 0) used.push(word);
      profile[word] += weight * rarities[word];
    }
  }
  const bonus = SHARED_WORD_BONUS * Math.min(1, FEW_ITEMS / given) ** 2;
  let squares = 0;
  for (let i = 0; i < used.length; i++) {
    const share = (counts[used[i]] - 1) / given;
    profile[used[i]] *= 1 + bonus * share * share;
    squares += profile[used[i]] * profile[used[i]];
  }
  const unit = 1 / Math.sqrt(squares);
  if (!Number.isFinite(unit)) return undefined;

  const likeness = zeros(Float32Array, overlay?.length ?? catalogue.size + 1);
  const areFew = candidates.length * ITEMS_A_CANDIDATE < catalogue.size;
  for (let i = 0; areFew && i < candidates.length; i++) {
    const number = candidates[i];
    let product = 0;
    noteWork(10 + 2 * (starts[number + 1] - starts[number]));
    for (let place = starts[number]; place < starts[number + 1]; place++)
      product += profile[words[place]] * rarities[words[place]];
    likeness[number] = unit * product;
  }
  for (let i = 0; !areFew && i < used.length; i++) {
    const word = used[i];
    if (word >= index.rarities.length) continue;
    const value = profile[word] * rarities[word] * unit;
    const end = firsts[word + 1];
    noteWork(10 + end - firsts[word]);
    for (let place = firsts[word]; place < end; place++) likeness[holders[place]] += value;
  }
  noteWork(candidates.length);
  for (let i = 0; i < candidates.length; i++) likeness[candidates[i]] *= scales[candidates[i]];
  for (const [number, own] of overlay?.words ?? [])
    likeness[number] = unit * scaleOf(own) * own.reduce((sum, word) => sum + profile[word] * rarities[word], 0);
  return likeness;
}

/** The same by descriptions. A candidate without one keeps its value in `otherwise`. */
export function descriptionLikeness(
  catalogue: Catalogue,
  candidates: Int32Array,
  numbers: Numbers,
  weights: Numbers,
  otherwise?: Float32Array,
): Float32Array | undefined {
  const likeness = likenessTo(catalogue, candidates, numbers, weights, undefined, 'description');
  const { starts } = wordIndex(catalogue, 'description');
  if (likeness && otherwise)
    for (const number of candidates) if (starts[number] === starts[number + 1]) likeness[number] = otherwise[number];
  return likeness;
}
