import { noteWork } from '../math/interrupt.js';
import type { Numbers } from '../math/linear.js';
import type { Live } from '../parameters/model.js';
import type { ItemDetails } from './item.js';

// Ranges are spelled out because Hermes has no Unicode property escapes.
/** Thai, Lao, Burmese, Khmer, kana and Chinese characters, which are written without spaces. */
const UNSPACED = /[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]+/g;
/** Anything but spaces, symbols and the punctuation of Latin, Arabic, Indic and East Asian scripts. */
const WORD = /[^\0-/:-`{-\xbf\xd7\u060c\u061b\u061f\u0964\u2000-\u2bff\u3000-\u303f\uff00-\uff0f\uff1a-\uff20]+/g;

/** A title's words, with pairs of characters for words in unspaced scripts, then each tag whole. */
export function wordsOf({ title = '', tags = [] }: ItemDetails): string[] {
  const inPairs = (run: string): string => ` ${run.replace(/(?!^).(?!$)/g, '$& $&')} `;
  const words = title.toLowerCase().replace(UNSPACED, inPairs).match(WORD) ?? [];
  return [...new Set([...words, ...tags.map((tag) => `#${tag}`)])];
}

export interface Word {
  /** The rows that have the word. */
  rows: number[];
  /** Its inverse document frequency, ln((items + 1) / rows). */
  rarity: number;
}

/** Unit TF-IDF vectors: row r has `rarity` x `scales[r]` for each of `words[r]`. */
export interface WordIndex {
  words: Word[][];
  scales: number[];
}

const indexes = new WeakMap<ItemDetails[], WordIndex>();

export function wordIndex(details: ItemDetails[]): WordIndex {
  let index = indexes.get(details);
  if (index) return index;
  const vocabulary = new Map<string, Word>();
  const words = details.map((item, row) =>
    wordsOf(item).map((text) => {
      let word = vocabulary.get(text);
      if (!word) vocabulary.set(text, (word = { rows: [], rarity: 0 }));
      word.rows.push(row);
      return word;
    }),
  );
  vocabulary.forEach((word) => (word.rarity = Math.log((details.length + 1) / word.rows.length)));
  const scales = words.map((own) => own.reduce((squares, { rarity }) => squares + rarity ** 2, 1e-9) ** -0.5);
  indexes.set(details, (index = { words, scales }));
  return index;
}

/** Each row's cosine with the weighted sum of the given rows' vectors. Undefined if those have no words. */
export function likenessTo({ details }: Live, rows: Numbers, weights: Numbers): Float32Array | undefined {
  const { words, scales } = wordIndex(details);
  const profile = new Map<Word, number>();
  for (let i = 0; i < rows.length; i++) {
    const own = weights[i] > 0 ? (words[rows[i]] ?? []) : [];
    noteWork(20 * own.length);
    for (const word of own) profile.set(word, (profile.get(word) ?? 0) + weights[i] * scales[rows[i]] * word.rarity);
  }
  if (profile.size === 0) return undefined;
  const likeness = new Float32Array(details.length + 1);
  let squares = 0;
  profile.forEach((value, { rows: having, rarity }) => {
    noteWork(10 + having.length);
    squares += value ** 2;
    for (let i = 0; i < having.length; i++) likeness[having[i]] += value * rarity;
  });
  for (let row = 0, unit = squares ** -0.5; row < scales.length; row++) likeness[row] *= scales[row] * unit;
  return likeness;
}
