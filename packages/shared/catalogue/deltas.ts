import { asciiBytes, canonicalJson, canonicalText } from '../encoding/bytes.js';
import type { FileRef, Save } from '../encoding/files.js';
import { Catalogue, CATALOGUE_VERSION, type Change, MAX_NUMBERS, MOST_DELTAS } from './catalogue.js';
import { linesOf } from './item-lines.js';
import { type CatalogueItem, publishedDetails } from './item.js';
import { lineOf, lineOfIntegers, valueIn } from './lines.js';
import { meaningWriter, type MeaningWriter } from './meaning-lines.js';
import { type Entry, type Key, keyOf, snapshotText } from './snapshot.js';
import { wordsOf } from './words.js';

// The server's side: which files bring a catalogue up to date with the operator's items.

/** Changes join the latest delta while it stays this small, so that a first visit needs few requests. */
const SMALL_DELTA_BYTES = 4096;
/** Past this part of the snapshot's size, deltas give way to a new snapshot. The same goes for items that have left. */
export const SNAPSHOT_PART = 1 / 8;
/** More changed items than this are not worth looking for by their objects' identity. */
const MOST_QUICK_CHANGES = 200;

/** A catalogue, and the very objects that it was last found to agree with. */
export interface Agreed {
  catalogue: Catalogue;
  items: CatalogueItem[];
}

/**
 * The files of a catalogue that lists these items. While a live round is open, its reports name items by their numbers,
 * so those must be kept. Items that find no number then wait for the next round.
 */
export function catalogueFiles(
  items: CatalogueItem[],
  save: Save,
  before?: Catalogue,
  keepsNumbers = false,
  agreed?: Agreed,
): FileRef[] {
  const snapshot = (entries: Entry[]): FileRef[] => [save(asciiBytes(snapshotText(entries)))];
  if (!before) return snapshot(items);
  const joining = items.filter(({ id }) => before.numberOf(id) === before.size);
  const size = before.size + joining.length;
  const isWasteful = size > MAX_NUMBERS || size - items.length > SNAPSHOT_PART * size;
  const { suspects, leavers } = (agreed && suspectsSince(agreed, before, items)) ?? {
    suspects: items,
    leavers: Array.from(before.listed, (number) => before.id(number)),
  };
  const files = isWasteful && !keepsNumbers ? undefined : withDelta(before, items, suspects, leavers, save);
  if (files || !keepsNumbers) return files ?? snapshot(items);

  const entries = Array.from({ length: before.size }, (_, number): Entry => ({ id: before.id(number), hasLeft: true }));
  for (const item of items) entries[before.numberOf(item.id)] = item;
  return snapshot([...entries.slice(0, before.size), ...joining].slice(0, MAX_NUMBERS));
}

/** The files of a catalogue that has exactly these entries, each under its position as its number. */
export function entryFiles(entries: Entry[], save: Save, before?: Catalogue): FileRef[] {
  const keepsNumbers =
    before && before.size <= entries.length && entries.every(({ id }, n) => n >= before.size || before.id(n) === id);
  return (keepsNumbers && withDelta(before, entries, entries, [], save)) || [save(asciiBytes(snapshotText(entries)))];
}

/**
 * `catalogueFiles` for a few edits, in a few milliseconds: an item that is still the object that was agreed is not looked at.
 * Undefined if that is not enough.
 */
export function editedFiles(
  items: CatalogueItem[],
  save: Save,
  before: Catalogue,
  agreed: Agreed,
): FileRef[] | undefined {
  const found = suspectsSince(agreed, before, items);
  const isQuick = found && found.suspects.length + found.leavers.length <= MOST_QUICK_CHANGES;
  return isQuick ? withDelta(before, items, found.suspects, found.leavers, save) : undefined;
}

/** The items that may have changed, and the ids that may have left. Undefined after a new snapshot, when any may have. */
function suspectsSince(
  agreed: Agreed,
  before: Catalogue,
  items: CatalogueItem[],
): { suspects: CatalogueItem[]; leavers: string[] } | undefined {
  if (agreed.catalogue.snapshot.file.digest !== before.snapshot.file.digest) return undefined;
  // Another replica may have published since.
  const digests = [agreed.catalogue, before].map(({ files }) => new Set(files.map(({ digest }) => digest)));
  const touched = new Set<string>();
  for (const [side, catalogue] of [agreed.catalogue, before].entries())
    for (const { file, changes } of catalogue.deltas)
      for (const [column, number] of digests[1 - side].has(file.digest) ? [] : changes)
        if (column !== 'vocabulary') touched.add(catalogue.id(number));

  const [old, current] = touched.size > 0 ? [agreed.items, items] : withoutSharedEnds(agreed.items, items);
  const gone = new Set(old);
  const suspects = current.filter((item) => !gone.delete(item) || touched.has(item.id));
  return { suspects, leavers: [...touched, ...Array.from(gone, ({ id }) => id)] };
}

/** Two lists, without the objects that both begin with and both end with. After one edit, that leaves one item. */
export function withoutSharedEnds<T>(a: T[], b: T[]): [T[], T[]] {
  const shorter = Math.min(a.length, b.length);
  let [head, tail] = [0, 0];
  while (head < shorter && a[head] === b[head]) head++;
  while (head + tail < shorter && a[a.length - 1 - tail] === b[b.length - 1 - tail]) tail++;
  return [a.slice(head, a.length - tail), b.slice(head, b.length - tail)];
}

/** Only `suspects` may have changed, and only `leavers` ids may have left. Undefined where a snapshot is called for. */
function withDelta(
  before: Catalogue,
  items: CatalogueItem[],
  suspects: CatalogueItem[],
  leavers: string[],
  save: Save,
): FileRef[] | undefined {
  const present = new Set(suspects.map(({ id }) => id));
  const leaving = [...new Set(leavers)].filter((id) => !present.has(id) && before.numberOf(id) < before.size);
  const meaning = meaningWriter(before.snapshot.columns);
  if (!suspects.every((item) => meaning.fits(item))) return undefined;
  const changes = changesFor(before, meaning, [...suspects, ...leaving.map((id) => ({ id, hasLeft: true }))]);
  if (changes.length === 0) return before.files;
  if (dropsNumber(before, changes, items)) return undefined;

  const kept = [...before.deltas];
  let [merged, bytes] = [changes, canonicalText(changes).length];
  // Merging from the end, into files that grow about geometrically, has a device fetch each change only a few times.
  const isOverfull = kept.length >= MOST_DELTAS;
  for (let last = kept.at(-1); last; last = kept.at(-1)) {
    const isWorthIt = isOverfull ? last.file.bytes <= 2 * bytes : last.file.bytes + bytes <= SMALL_DELTA_BYTES;
    if (!isWorthIt && kept.length < MOST_DELTAS) break;
    [merged, bytes] = [[...last.changes, ...merged], bytes + last.file.bytes];
    kept.pop();
  }
  const files = [before.snapshot, ...kept].map(({ file }) => file);
  const latest = new Map(merged.map((change) => [`${change[0]} ${change[1]}`, change]));
  const delta = canonicalJson({
    version: CATALOGUE_VERSION,
    follows: files.at(-1)?.digest,
    changes: [...latest.values()],
  });
  const total = kept.reduce((sum, { file }) => sum + file.bytes, delta.length);
  return total > SNAPSHOT_PART * files[0].bytes ? undefined : [...files, save(delta)];
}

function changesFor(before: Catalogue, meaning: MeaningWriter, entries: Entry[]): Change[] {
  const changes: Change[] = [];
  const newWords = new Map<string, number>();
  const wordNumber = (word: string): number => {
    const known = before.indexOf('vocabulary', word) ?? newWords.get(word);
    if (known !== undefined) return known;
    const index = before.lengthOf('vocabulary') + newWords.size;
    newWords.set(word, index);
    changes.push(['vocabulary', index, lineOf(word)]);
    return index;
  };
  let { size } = before;
  for (const { id, hasLeft, ...given } of entries) {
    const isNew = before.numberOf(id) === before.size;
    if (isNew && size === MAX_NUMBERS) continue;
    const number = isNew ? size++ : before.numberOf(id);
    const count = changes.length;
    const set = (column: string, line: string): unknown =>
      line !== before.line(column, number) && changes.push([column, number, line]);
    const item = { id, ...publishedDetails(given) };
    if (isNew) changes.push(['id', number, lineOf(id)]);
    set('unavailable', given.available === false ? '1' : '');
    for (const [name, line] of Object.entries(meaning.lines({ id, ...given }, before.line('vector', number))))
      set(name, line);
    set('left', hasLeft ? '1' : '');
    const words = wordsOf(item);
    set('words', lineOfIntegers(words.map(wordNumber)));
    for (const [name, line] of Object.entries(linesOf(item, words))) set(name, line);
    if (changes.length === count) continue;
    const bins = before.snapshot.scales.map(({ name }, scale) =>
      hasLeft ? 0 : binOf(before, scale, keyOf(item, name)),
    );
    set('bins', lineOfIntegers(bins));
  }
  return changes;
}

/** The bin of the last edge at or below the key. Only a snapshot evens the bins out again. */
function binOf({ snapshot }: Catalogue, scale: number, key: Key): number {
  const edges = snapshot.columns.get(`edges${scale}`);
  if (key === undefined || !edges) return 0;
  const edgeAt = (index: number): [Key, number] => valueIn(edges.line(index), '[]') as [Key, number];
  let [low, high] = [0, edges.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if ((edgeAt(middle)[0] as number) <= (key as number)) low = middle;
    else high = middle - 1;
  }
  return edgeAt(low)[1];
}

/** A number that no item has any more may have been published by mistake, and a delta would leave it in the snapshot. */
function dropsNumber(before: Catalogue, changes: Change[], items: CatalogueItem[]): boolean {
  const edited = changes.filter(([column]) => column === 'numbers');
  const names = new Set(edited.flatMap(([, number]) => Object.keys(before.details(number).numbers ?? {})));
  return [...names].some((name) => !items.some((item) => keyOf(item, name) !== undefined));
}
