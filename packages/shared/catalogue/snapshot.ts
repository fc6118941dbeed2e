import { canonicalText } from '../encoding/bytes.js';
import { Catalogue, CATALOGUE_VERSION, MOST_SCALES, readSnapshot } from './catalogue.js';
import { linesOf, TEXTS } from './item-lines.js';
import { type CatalogueItem, publishedDetails } from './item.js';
import { lineOf, lineOfIntegers } from './lines.js';
import { meaningColumns } from './meaning-lines.js';
import { wordsOf } from './words.js';

/** A number's values fall into this many bins of equal count. Ids fall into bins of a fixed count. */
const NUMBER_BINS = 64;
const IDS_A_BIN = 8;
/** A number that few items have would only dilute the others. This is the least part of the commonest one's count. */
const LEAST_COVERAGE = 0.1;

/** What an item is ordered by on one scale. */
export type Key = string | number | undefined;
/** An item as a snapshot holds it. One that has left has only its id. */
export type Entry = CatalogueItem & { hasLeft?: boolean };

/** A catalogue in memory, with these items under the numbers 0, 1, 2 and so on. Only `snapshotText` writes descriptions and vectors, and an SDK does without its code. */
export function catalogueOf(entries: Entry[], write: typeof snapshotText = textOf): Catalogue {
  const text = write(entries);
  return new Catalogue(readSnapshot({ digest: '', bytes: text.length }, text));
}

export function snapshotText(entries: Entry[]): string {
  return textOf(entries, meaningColumns(entries.map((entry) => (entry.hasLeft ? { id: entry.id } : entry))));
}

function textOf(entries: Entry[], more: [name: string, lines: string[]][] = []): string {
  const items = entries.map(({ id, hasLeft, ...details }) => ({ id, ...(hasLeft ? {} : publishedDetails(details)) }));
  const words = items.map(wordsOf);
  // The commonest words get the shortest integers.
  const vocabulary = byCount(words).map(([word]) => word);
  const wordNumbers = new Map(vocabulary.map((word, index) => [word, index]));

  const names = byCount(items.map(({ numbers = {} }) => Object.keys(numbers)))
    .filter(([, count], _, [[, most]]) => count >= LEAST_COVERAGE * most)
    .sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1))
    .slice(0, MOST_SCALES - 1);
  const listed = entries.filter(({ hasLeft }) => !hasLeft).length;
  const scales = [
    { name: undefined, bins: Math.ceil(listed / IDS_A_BIN) },
    ...names.map(([name]) => ({ name, bins: NUMBER_BINS })),
  ];
  const binned = scales.map(({ name, bins }) =>
    binsOf(
      items.map((item, number) => (entries[number].hasLeft ? undefined : keyOf(item, name))),
      bins,
    ),
  );

  const lines = items.map((item, number) => linesOf(item, words[number]));
  const columns: [name: string, lines: string[]][] = [
    ['id', items.map(({ id }) => lineOf(id))],
    ['left', entries.map(({ hasLeft }) => (hasLeft ? '1' : ''))],
    ['unavailable', entries.map(({ available }) => (available === false ? '1' : ''))],
    ...([...TEXTS, 'numbers', 'published'] as const).map((name): [string, string[]] => [
      name,
      lines.map((own) => own[name]),
    ]),
    ['words', words.map((own) => lineOfIntegers(own.map((word) => wordNumbers.get(word) as number)))],
    ['vocabulary', vocabulary.map(lineOf)],
    ['bins', items.map((_, number) => lineOfIntegers(binned.map(({ bins }) => bins[number])))],
    ...binned.map(({ edges }, scale): [string, string[]] => [`edges${scale}`, edges.map(lineOf)]),
    ...more,
  ];
  const filled = columns.filter(([name, own]) => name === 'id' || own.some(Boolean));
  const texts = filled.map(([, own]) => `${own.join('\n')}\n`);
  const sizes = filled.map(([name, own], i) => [name, own.length, texts[i].length]);
  return [`${canonicalText({ version: CATALOGUE_VERSION, columns: sizes, scales })}\n`, ...texts].join('');
}

export function keyOf({ id, numbers = {} }: CatalogueItem, name?: string): Key {
  return name === undefined ? id : Object.hasOwn(numbers, name) ? numbers[name] : undefined;
}

/** Each text with the number of lists that have it, commonest first. */
function byCount(lists: string[][]): [text: string, count: number][] {
  const counts = new Map<string, number>();
  for (const list of lists) for (const text of list) counts.set(text, (counts.get(text) ?? 0) + 1);
  return [...counts].sort(([, a], [, b]) => b - a);
}

/**
 * Cuts the sorted keys into bins of equal count. Bins start at 1, and 0 is for no key. Equal keys share the bin of the
 * middle one. An edge is a bin's lowest key, by which a delta finds the bin of a new key.
 */
function binsOf(keys: Key[], count: number): { bins: Uint16Array; edges: [key: Key, bin: number][] } {
  const sorted = [...keys.keys()].filter((number) => keys[number] !== undefined);
  sorted.sort((a, b) => ((keys[a] as number) < (keys[b] as number) ? -1 : 1));
  const bins = new Uint16Array(keys.length);
  const edges: [Key, number][] = [];
  for (let first = 0, end = 1; first < sorted.length; end++) {
    if (keys[sorted[end]] === keys[sorted[first]]) continue;
    const bin = Math.floor(1 + (count * (first + end - 1)) / 2 / sorted.length);
    if (bin !== edges[edges.length - 1]?.[1]) edges.push([keys[sorted[first]], bin]);
    while (first < end) bins[sorted[first++]] = bin;
  }
  return { bins, edges };
}
