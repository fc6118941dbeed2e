import type { ItemDetails } from './item.js';

// Ranges are spelled out because Hermes has no Unicode property escapes.
/** Thai, Lao, Burmese, Khmer, kana and Chinese characters, which are written without spaces. */
const UNSPACED = /[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]+/g;
/** Anything but spaces, symbols and the punctuation of Latin, Arabic, Indic and East Asian scripts. */
const WORD = /[^\0-/:-`{-\xbf\xd7\u060c\u061b\u061f\u0964\u2000-\u2bff\u3000-\u303f\uff00-\uff0f\uff1a-\uff20]+/g;

/** No word of a title begins with it. */
export const TAG_MARK = '#';

/** A title's words, then each tag whole. */
export function wordsOf({ title = '', tags = [] }: ItemDetails): string[] {
  return [...new Set([...wordsIn(title), ...tags.map((tag) => TAG_MARK + tag)])];
}

/** With pairs of characters for words in unspaced scripts. */
export function wordsIn(text: string): string[] {
  const inPairs = (run: string): string => ` ${run.replace(/(?!^).(?!$)/g, '$& $&')} `;
  return text.toLowerCase().replace(UNSPACED, inPairs).match(WORD) ?? [];
}

/** The same with capitals. */
const AROUND_WORDS = new RegExp(`((?:[A-Z]|${WORD.source.slice(0, -1)})+)`);

/** The text cut into its words and what lies between them. */
export function piecesOf(text: string): string[] {
  return text.split(AROUND_WORDS);
}
