import { Catalogue, MOST_WORDS } from '../catalogue/catalogue.js';
import { noteWork } from '../math/interrupt.js';
import type { Numbers } from '../math/linear.js';
import { sumOver } from '../math/matrix.js';

/** Unit TF-IDF vectors: item n has `rarities[word]` x `scales[n]` for each of `words` from `starts[n]` to `starts[n + 1]`. */
interface WordIndex {
  starts: Int32Array;
  words: Int32Array;
  /** The inverse document frequency, ln((items + 1) / the items that have the word). */
  rarities: Float64Array;
  scales: Float64Array;
}

const indexes = new WeakMap<Catalogue, WordIndex>();

export function wordIndex(catalogue: Catalogue): WordIndex {
  let index = indexes.get(catalogue);
  if (index) return index;
  const { size, listed } = catalogue;
  const rarities = new Float64Array(catalogue.lengthOf('vocabulary') + 1);
  const starts = new Int32Array(size + 2);
  let words = new Int32Array(8 * size + MOST_WORDS);
  for (let number = 0; number <= size; number++) {
    if (starts[number] + MOST_WORDS > words.length) {
      const shorter = words;
      (words = new Int32Array(2 * words.length)).set(shorter);
    }
    starts[number + 1] = number < size ? catalogue.readWords(number, words, starts[number]) : starts[number];
  }
  for (let i = 0; i < starts[size]; i++) rarities[words[i]]++;
  for (let word = 0; word < rarities.length; word++) rarities[word] &&= Math.log((listed.length + 1) / rarities[word]);
  const scales = new Float64Array(size + 1);
  for (let number = 0; number < size; number++) {
    let squares = 1e-9;
    for (let i = starts[number]; i < starts[number + 1]; i++) squares += rarities[words[i]] * rarities[words[i]];
    scales[number] = 1 / Math.sqrt(squares);
  }
  indexes.set(catalogue, (index = { starts, words, rarities, scales }));
  return index;
}

/** Each candidate's cosine with the weighted sum of the given items' vectors. Undefined if those have no words. */
export function likenessTo(
  catalogue: Catalogue,
  candidates: Int32Array,
  numbers: Numbers,
  weights: Numbers,
): Float32Array | undefined {
  const { starts, words, rarities, scales } = wordIndex(catalogue);
  noteWork(rarities.length);
  const profile = new Float64Array(rarities.length);
  const used: number[] = [];
  for (let i = 0; i < numbers.length; i++) {
    const [start, end] = weights[i] > 0 ? [starts[numbers[i]], starts[numbers[i] + 1]] : [0, 0];
    noteWork(20 * (end - start));
    for (let place = start; place < end; place++) {
      if (profile[words[place]] === 0) used.push(words[place]);
      profile[words[place]] += weights[i] * scales[numbers[i]] * rarities[words[place]];
    }
  }
  const unit = sumOver(used.length, (i) => profile[used[i]] ** 2) ** -0.5;
  if (!Number.isFinite(unit)) return undefined;
  for (const word of used) profile[word] *= rarities[word] * unit;

  const likeness = new Float32Array(catalogue.size + 1);
  for (let i = 0; i < candidates.length; i++) {
    const number = candidates[i];
    const end = starts[number + 1];
    noteWork(1 + end - starts[number]);
    let sum = 0;
    for (let place = starts[number]; place < end; place++) sum += profile[words[place]];
    likeness[number] = sum * scales[number];
  }
  return likeness;
}
