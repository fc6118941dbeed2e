import { clamp } from '../math/linear.js';
import type { Snapshot } from './catalogue.js';
import { commonWords, hashedWords, tellingWords } from './description-words.js';
import type { CatalogueItem } from './item.js';
import { Column, lineOfIntegers, readIntegers } from './lines.js';
import { vectorLength } from './stored-fields.js';
import { readBasis } from './vector-basis.js';
import { codeOf, fitBasis } from './vector-codes.js';

// The server's side: the lines that stand for items' descriptions and vectors.

/** A digit compresses to six bits, so with the ends of their lines these take under 64 bytes an item. */
const MEANING_DIGITS = 82;
const WORD_DIGITS = 3;
/** An item's share of the list of common words. */
const COMMON_DIGITS = 2;
/** Where items have both, the vector says most of what the description would, and leaves it this many words. */
const WORDS_BESIDE_VECTOR = 5;

export interface MeaningWriter {
  /** False for a vector that needs a new basis, and so a new snapshot. */
  fits(item: CatalogueItem): boolean;
  /** `known` is the item's present line of the column `vector`. */
  lines(item: CatalogueItem, known?: string): Record<'vector' | 'description', string>;
}

/** The columns of a new snapshot. */
export function meaningColumns(items: CatalogueItem[]): [name: string, lines: string[]][] {
  const given = items.flatMap(({ vector }) => vector || []);
  const vectors = given.filter((vector) => vectorLength(vector) === vectorLength(given[0]));
  const descriptions = items
    .filter(({ description }) => description)
    .map(({ description }) => hashedWords(description));
  const forWords = descriptions.length > 0 ? COMMON_DIGITS + WORD_DIGITS * WORDS_BESIDE_VECTOR : 0;
  const shared: [string, string[]][] = [
    ['basis', vectors.length > 0 ? fitBasis(vectors, MEANING_DIGITS - forWords) : []],
    ['common', [lineOfIntegers(commonWords(descriptions))]],
  ];
  const columns = shared.map(([name, own]) => [name, new Column(`${own.join('\n')}\n`, own.length)] as const);
  const writer = meaningWriter(new Map(columns));
  const lines = items.map((item) => writer.lines(item));
  return [
    ...shared,
    ['vector', lines.map(({ vector }) => vector)],
    ['description', lines.map(({ description }) => description)],
  ];
}

/** Writes by a snapshot's own basis and common words, so an item that has not changed keeps its lines. */
export function meaningWriter(columns: Snapshot['columns']): MeaningWriter {
  const [basisLines, commonLine] = [columns.get('basis'), columns.get('common')?.line(0) ?? ''];
  const basis = basisLines?.length ? readBasis(basisLines) : undefined;
  const common = new Int32Array(commonLine.length);
  const ranks = new Map(
    Array.from(common.subarray(0, readIntegers(commonLine, Infinity, common)), (word, rank) => [word, rank]),
  );
  return {
    fits: ({ vector }) => !vector || vectorLength(vector) === basis?.centre.length,
    lines({ vector, description }, known) {
      const code = vector && basis ? codeOf(basis, vector, known) : '';
      if (!description) return { vector: code, description: '' };
      const room = Math.floor((MEANING_DIGITS - COMMON_DIGITS - code.length) / WORD_DIGITS);
      const count = code ? clamp(room, 0, WORDS_BESIDE_VECTOR) : room;
      return { vector: code, description: lineOfIntegers(tellingWords(hashedWords(description), ranks, count)) };
    },
  };
}
