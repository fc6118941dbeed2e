import { hashText } from '../math/hash.js';
import { DESCRIPTION_WORDS } from './catalogue.js';
import { storedDescription } from './stored-fields.js';
import { wordsIn } from './words.js';

// The server's side: a description becomes the hashes of its most telling words.

/** A word counts by this many letters, which joins most forms of it in many languages. */
const STEM_LENGTH = 6;
/** A snapshot lists at most this many common words, and one for every two items. */
const MOST_COMMON = 2000;
/** A small catalogue cannot show by counts that these say nothing. */
const FUNCTION_WORDS = new Set(
  (
    'a about after all also an and are as at be been but by can for from had has have he her his how i if in into is it ' +
    'its more not of on or our out over s said says she so than that the their they this to up was we were what when ' +
    'which while who will with you your'
  ).split(' '),
);

/** With repeats. */
export function hashedWords(text = ''): number[] {
  return wordsIn(storedDescription(text))
    .filter((word) => !FUNCTION_WORDS.has(word))
    .map((word) => hashText(word.replace(/(?<=..[^s])s$/, '').slice(0, STEM_LENGTH)) % DESCRIPTION_WORDS);
}

/** The words that most descriptions have, commonest first. */
export function commonWords(descriptions: number[][]): number[] {
  const counts = new Map<number, number>();
  for (const words of descriptions) for (const word of new Set(words)) counts.set(word, (counts.get(word) ?? 0) + 1);
  return [...counts]
    .filter(([, count]) => count > 2)
    .sort(([, a], [, b]) => b - a)
    .map(([word]) => word)
    .slice(0, Math.min(MOST_COMMON, descriptions.length >> 1));
}

/**
 * The best `count` by TF-IDF, and of equal ones the earliest. By Zipf's law, the log of a word's rank among the common
 * ones stands for its inverse document frequency.
 */
export function tellingWords(words: number[], ranks: Map<number, number>, count: number): number[] {
  const scores = new Map<number, number>();
  for (const word of words) scores.set(word, (scores.get(word) ?? 0) + Math.log(2 + (ranks.get(word) ?? ranks.size)));
  return [...scores]
    .sort(([, a], [, b]) => b - a)
    .slice(0, count)
    .map(([word]) => word);
}
