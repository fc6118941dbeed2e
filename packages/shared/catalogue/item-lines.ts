import { type CatalogueItem, DETAIL_LIMITS } from './item.js';
import { lineOf, textIn } from './lines.js';
import { piecesOf } from './words.js';

// Between an item's details and its lines. The words that a device needs for ranking are not sent a second time as text:
// tags are read from the words, and a title or a link refers to them. A reference is a backslash, a digit for its
// spelling, and a letter for its place. JSON has no such escape.

export const TEXTS = ['title', 'url', 'image'] as const;
/** `\0A` is the id, `\0B` the item's first word, `\1B` that word with a capital, and so on. */
const SPELLINGS = [
  (word: string): string => word,
  (word: string): string => word.slice(0, 1).toUpperCase() + word.slice(1),
  (word: string): string => word.toUpperCase(),
];
const [FIRST_PLACE, PLACES] = ['A'.charCodeAt(0), 26];
/** A shorter id would be found all over a link by chance. */
const SHORTEST_ID = 3;
/** Enough for a UUID. It bounds how far a line can grow, and so the time that reading it takes. */
const LONGEST_REFERRED = 40;
/** The longest link, with every character escaped. */
const MOST_LINE_CHARACTERS = 6 * DETAIL_LIMITS.linkLength;

/** `words` are those of the item, which has only what is published. */
export function linesOf(
  item: CatalogueItem,
  words: string[],
): Record<(typeof TEXTS)[number] | 'numbers' | 'published', string> {
  const referring = (piece: string): string => {
    const place = 1 + words.indexOf(piece.toLowerCase());
    const spelling =
      place > 0 && place < PLACES && words[place - 1].length <= LONGEST_REFERRED
        ? SPELLINGS.findIndex((spelt) => spelt(words[place - 1]) === piece)
        : -1;
    return spelling < 0 ? lineOf(piece) : `\\${spelling}${String.fromCharCode(FIRST_PLACE + place)}`;
  };
  const line = (text = ''): string =>
    (item.id.length < SHORTEST_ID || item.id.length > LONGEST_REFERRED ? [text] : text.split(item.id))
      .map((part) => piecesOf(part).map(referring).join(''))
      .join('\\0A');
  return {
    title: line(item.title),
    url: line(item.url),
    image: line(item.image),
    numbers: lineOf(item.numbers),
    published: lineOf(item.published),
  };
}

/** The text of a title or a link. A line that would grow past every limit gives none. */
export function textWith(line: string, id: string, words: string[]): string {
  let room = MOST_LINE_CHARACTERS;
  const filled = line.replace(/\\(?:(\d)([A-Z])|.)/g, (escape, spelling?: string, letter?: string) => {
    if (!letter || room < 0) return escape;
    const place = letter.charCodeAt(0) - FIRST_PLACE;
    const text = lineOf(
      SPELLINGS[Number(spelling)]?.((place ? words[place - 1] : id)?.slice(0, LONGEST_REFERRED) ?? ''),
    );
    room -= text.length;
    return text;
  });
  return textIn(filled);
}
