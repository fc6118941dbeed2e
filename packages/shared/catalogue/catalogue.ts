import * as v from 'valibot';
import type { FileRef, Files } from '../encoding/files.js';
import { FormatError } from '../encoding/packing.js';
import { listOf, parseAs, textOf, whole } from '../encoding/schemas.js';
import { total } from '../math/linear.js';
import { TEXTS, textWith } from './item-lines.js';
import { type CatalogueItem, DETAIL_LIMITS, type ItemDetails, publishedDetails } from './item.js';
import { Column, readIntegers, textIn, valueIn } from './lines.js';
import { TAG_MARK } from './words.js';

/** A device holds at most this many items, the ones that have left included, since a report names a row in 16 bits. */
export const MAX_NUMBERS = 65_535;
/** These bound the work that a catalogue can ask of a device. */
export const MOST_SCALES = 5;
const MOST_BINS = 8192;
const MOST_COLUMNS = 32;
/** A malformed line takes far longer to parse than a sound one, so after this many items no more are tried. */
const MOST_MALFORMED = 100;
/** Words past this many count as one word. */
const MOST_VOCABULARY = 2 ** 20;
/** A delta takes far more memory than its text. A server writes a new snapshot before its deltas are this long. */
const MOST_DELTA_BYTES = 4 * 2 ** 20;
/** Each is a request of its own on a first visit, and a line in the status. */
export const MOST_DELTAS = 16;
/** A title and tags within their limits need a shorter line of words than this, so a longer line is cut. */
export const MOST_WORDS = 1024;
/** A description's words are hashed to this many. */
export const DESCRIPTION_WORDS = 2 ** 15;
const SCRATCH = new Int32Array(MOST_WORDS);
export const CATALOGUE_VERSION = 1;

const DAMAGED_DELTA = 'A delta of the catalogue is damaged, or has a newer format.';

const headerSchema = v.object({
  version: v.literal(CATALOGUE_VERSION),
  /** Each column's name, lines and characters. A reader ignores the columns that it does not know. */
  columns: listOf(v.tuple([textOf(64), whole(0), whole(0)]), 1, MOST_COLUMNS),
  /** The orders in which items have bins: by id, and then by the numbers of these names. */
  scales: listOf(v.object({ name: v.optional(v.string()), bins: whole(0, MOST_BINS) }), 1, MOST_SCALES),
});

/** A line that a delta replaces or appends. */
export type Change = [column: string, index: number, line: string];

export interface Delta {
  file: FileRef;
  changes: Change[];
}

/** The whole catalogue at one time. */
export interface Snapshot {
  file: FileRef;
  columns: Map<string, Column>;
  scales: v.InferOutput<typeof headerSchema>['scales'];
  /** Of the items that no delta has changed, so it outlasts an edit. */
  parsed: Parsed;
}

/** What has been read so far, by number. */
interface Parsed {
  ids: Record<number, string>;
  details: Record<number, ItemDetails>;
  tags: Record<number, string[]>;
  words: Record<number, string>;
}

const nothingParsed = (): Parsed => ({ ids: {}, details: {}, tags: {}, words: {} });

/**
 * The public items, each under a number that stays the same while the catalogue changes. An item that leaves keeps its
 * number and its id. The number after the last one, `size`, stands for any other item.
 */
export class Catalogue {
  readonly size: number;
  /** The numbers of the items that have not left. */
  readonly listed: Int32Array;
  private readonly changed = new Map<string, Map<number, string>>();
  /** The ids and the words that deltas have appended. */
  private readonly appended = { id: new Map<string, number>(), vocabulary: new Map<string, number>() };
  private readonly left: Uint8Array;
  /** The items that a delta has changed, and what has been parsed of them. */
  private readonly touched = new Set<number>();
  private readonly parsed = nothingParsed();
  private malformed = 0;

  constructor(
    readonly snapshot: Snapshot,
    readonly deltas: Delta[] = [],
  ) {
    for (const { changes } of deltas) for (const change of changes) this.apply(change);
    const size = (this.size = this.lengthOf('id'));
    if (size > MAX_NUMBERS) throw new FormatError(`The catalogue has more than ${MAX_NUMBERS} items.`);
    const [listed, left, lineAt] = [new Int32Array(size), new Uint8Array(size), this.lines('left')];
    let count = 0;
    for (let number = 0; number < size; number++) {
      if (lineAt(number)) left[number] = 1;
      else listed[count++] = number;
    }
    [this.listed, this.left] = [listed.subarray(0, count), left];
  }

  get files(): FileRef[] {
    return [this.snapshot, ...this.deltas].map(({ file }) => file);
  }

  numberOf = (id: string): number => this.indexOf('id', id) ?? this.size;

  id(number: number): string {
    return (this.parsedOf(number).ids[number] ??= textIn(this.line('id', number)));
  }

  hasLeft(number: number): boolean {
    return this.left[number] === 1;
  }

  /** The same object each time, which must not be changed. Whatever is malformed or past a limit is left out. */
  details(number: number): ItemDetails {
    const { details } = this.parsedOf(number);
    if (details[number] || this.malformed > MOST_MALFORMED) return details[number] ?? {};
    const [id, words] = [this.id(number), this.words(number)];
    const lines = [...TEXTS, 'numbers'].map((name) => this.line(name, number));
    const [title, url, image] = TEXTS.map((_, i) => textWith(lines[i], id, words));
    const numbers = valueIn(lines[TEXTS.length], '{}') as ItemDetails['numbers'];
    if ([title, url, image, numbers].some((value, i) => lines[i] && !value)) this.malformed++;
    const published = this.line('published', number);
    return (details[number] = publishedDetails({
      title,
      tags: this.tags(number, words),
      numbers,
      url,
      image,
      published,
    }));
  }

  /** Sooner than `details`, for a filter that looks at many items. */
  tags(number: number, words?: string[]): string[] {
    return (this.parsedOf(number).tags[number] ??= (words ?? this.words(number))
      .filter((word) => word[0] === TAG_MARK)
      .slice(0, DETAIL_LIMITS.tags)
      .map((word) => word.slice(1)));
  }

  /** Without their descriptions and vectors, which a catalogue holds only as codes. */
  items(): CatalogueItem[] {
    return Array.from(this.listed, (number) => ({
      id: this.id(number),
      ...this.details(number),
      ...(this.line('unavailable', number) && { available: false }),
    }));
  }

  line(column: string, index: number): string {
    return this.lines(column)(index);
  }

  /** For a pass over a whole column. */
  lines(column: string): (index: number) => string {
    const [changed, own] = [this.changed.get(column), this.snapshot.columns.get(column)];
    return (index) => changed?.get(index) ?? own?.line(index) ?? '';
  }

  has(column: string): boolean {
    return this.snapshot.columns.has(column) || this.changed.has(column);
  }

  lengthOf(column: 'id' | 'vocabulary'): number {
    return (this.snapshot.columns.get(column)?.length ?? 0) + (this.changed.get(column)?.size ?? 0);
  }

  indexOf(column: 'id' | 'vocabulary', text: string): number | undefined {
    return this.snapshot.columns.get(column)?.indexOf(text) ?? this.appended[column].get(text);
  }

  private parsedOf(number: number): Parsed {
    return number >= this.size || this.touched.has(number) ? this.parsed : this.snapshot.parsed;
  }

  private words(number: number): string[] {
    const wordAt = (index: number): string =>
      (this.parsed.words[index] ??= textIn(this.line('vocabulary', index)).slice(0, DETAIL_LIMITS.textLength + 1));
    const count = readIntegers(this.line('words', number).slice(0, MOST_WORDS), this.lengthOf('vocabulary'), SCRATCH);
    return Array.from(SCRATCH.subarray(0, count), wordAt);
  }

  private apply([column, index, line]: Change): void {
    if (column === 'id' || column === 'vocabulary') {
      if (index !== this.lengthOf(column)) throw new FormatError(DAMAGED_DELTA);
      this.appended[column].set(textIn(line), index);
    }
    if (column !== 'vocabulary') this.touched.add(index);
    this.changed.set(column, (this.changed.get(column) ?? new Map()).set(index, line));
    if (this.changed.size > MOST_COLUMNS) throw new FormatError(DAMAGED_DELTA);
  }
}

/** Reads a snapshot and the deltas after it. Whatever `earlier` has read of them is not read again. */
export function readCatalogue([first, ...rest]: FileRef[], files: Files, earlier?: Catalogue): Catalogue {
  if (total(rest.map(({ bytes }) => bytes)) > MOST_DELTA_BYTES) throw new FormatError(DAMAGED_DELTA);
  const isKnown = earlier?.snapshot.file.digest === first.digest;
  const snapshot = isKnown ? earlier.snapshot : readSnapshot(first, files.text(first.digest));
  let shared = 0;
  while (isKnown && shared < rest.length && earlier.deltas[shared]?.file.digest === rest[shared].digest) shared++;
  if (isKnown && shared === rest.length && shared === earlier.deltas.length) return earlier;
  const deltas = rest.map((file, i) =>
    isKnown && i < shared ? earlier.deltas[i] : readDelta(file, files.text(file.digest), rest[i - 1] ?? first),
  );
  return new Catalogue(snapshot, deltas);
}

/** For a scheduled model that has no catalogue beside it. */
export function catalogueOfIds(all: string[]): Catalogue {
  const ids = all.slice(0, MAX_NUMBERS);
  const text = ids.map((id) => `${JSON.stringify(id).slice(1, -1)}\n`).join('');
  const columns = new Map([['id', new Column(text, ids.length)]]);
  return new Catalogue({ file: { digest: '', bytes: text.length }, columns, scales: [], parsed: nothingParsed() });
}

export function readSnapshot(file: FileRef, text: string): Snapshot {
  let end = text.indexOf('\n') + 1;
  const { columns, scales } = parseAs(headerSchema, jsonIn(text.slice(0, end)), "The catalogue's header");
  const read = new Map<string, Column>();
  for (const [name, lines, characters] of columns) {
    const most = name === 'vocabulary' ? MOST_VOCABULARY : MAX_NUMBERS + 1;
    read.set(name, new Column(text.slice(end, (end += characters)), Math.min(lines, characters, most)));
  }
  if (end !== text.length) throw new FormatError('The catalogue is cut short or damaged.');
  return { file, columns: read, scales, parsed: nothingParsed() };
}

function readDelta(file: FileRef, text: string, before: FileRef): Delta {
  const { version, follows, changes } = Object(jsonIn(text));
  // By hand, since a schema takes several times as long over thousands of changes.
  const isChange = (change?: Change): boolean =>
    Array.isArray(change) && Number.isInteger(change[1]) && typeof change[2] === 'string';
  if (version !== CATALOGUE_VERSION || !Array.isArray(changes) || !changes.every(isChange))
    throw new FormatError(DAMAGED_DELTA);
  if (follows !== before.digest) throw new FormatError('A delta of the catalogue is missing or out of order.');
  return { file, changes };
}

/** Undefined if the text is not JSON. */
export function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function isListed(catalogue: Catalogue, item: string): boolean {
  const number = catalogue.numberOf(item);
  return number < catalogue.size && !catalogue.hasLeft(number);
}
