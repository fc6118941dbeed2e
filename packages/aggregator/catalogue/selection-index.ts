import { type CatalogueItem, withoutSharedEnds } from '@hushrec/shared/catalogue';
import { hashText } from '@hushrec/shared/math';

/** A pass over the catalogue pauses after this many items, which take a few milliseconds. */
export const ITEMS_A_STEP = 2 ** 14;

/** Work that pauses now and then, so that a server can answer requests in between. */
export type Steps<Result> = Generator<void, Result>;

/** What choosing a selection reads of each item, in columns, since a pass over a million objects takes too long. */
export interface SelectionIndex {
  items: CatalogueItem[];
  /** The hash of each id, by which reports count an item that devices do not hold. */
  keys: Uint32Array;
  /** When each item was published, or 0. */
  times: Float64Array;
  /** A bit for each section that an item is in. Without sections, every item has the first bit. */
  sections: Uint16Array;
  unavailable: Uint8Array;
  /** The length of each item's published details, once it has been measured. */
  bytes: Uint32Array;
}

/** Only the items that `before` does not have, as the same objects at either end, are read. */
export function* indexOf(items: CatalogueItem[], sections: string[], before?: SelectionIndex): Steps<SelectionIndex> {
  if (before?.items === items) return before;
  const { length } = items;
  const [, changed] = withoutSharedEnds(before?.items ?? [], items);
  let head = 0;
  while (before && head < length - changed.length && before.items[head] === items[head]) head++;
  const tail = length - changed.length - head;
  const index = {
    items,
    keys: new Uint32Array(length),
    times: new Float64Array(length),
    sections: new Uint16Array(length),
    unavailable: new Uint8Array(length),
    bytes: new Uint32Array(length),
  };
  for (const column of ['keys', 'times', 'sections', 'unavailable', 'bytes'] as const) {
    if (!before) break;
    index[column].set(before[column].subarray(0, head));
    index[column].set(before[column].subarray(before.items.length - tail), length - tail);
  }
  for (let position = head; position < length - tail; position++) {
    if (position % ITEMS_A_STEP === 0) yield;
    const { id, published, tags, available } = items[position];
    index.keys[position] = hashText(id);
    index.times[position] = published ? Date.parse(published) : 0;
    index.unavailable[position] = Number(available === false);
    const bits = sections.reduce((sum, name, bit) => (tags?.includes(name) ? sum | (1 << bit) : sum), 0);
    index.sections[position] = sections.length > 0 ? bits : 1;
  }
  return index;
}

/** Where each of these ids is, in their order. Those that the catalogue lacks are left out. */
export function* positionsOf(ids: string[], { items, keys }: SelectionIndex): Steps<number[]> {
  // Most items are ruled out by their hash, without a look at the object.
  const BITS = 22;
  const mayBeWanted = new Uint8Array(2 ** BITS);
  for (const id of ids) mayBeWanted[hashText(id) >>> (32 - BITS)] = 1;
  yield;
  const found = new Map<string, number>();
  for (let position = 0; position < keys.length; position++)
    if (mayBeWanted[keys[position] >>> (32 - BITS)]) found.set(items[position].id, position);
  yield;
  return ids.flatMap((id) => found.get(id) ?? []);
}

/** The `count` latest items that `accepts` takes, latest first. Among items of one date, or none, later rows count as newer. */
export function newest({ times }: SelectionIndex, count: number, accepts: (position: number) => boolean): number[] {
  const byTime = (a: number, b: number): number => times[b] - times[a] || b - a;
  const kept: number[] = [];
  let floor = -Infinity;
  for (let position = times.length - 1; position >= 0 && count > 0; position--) {
    if (!(times[position] > floor) || !accepts(position) || kept.push(position) < 2 * count) continue;
    kept.sort(byTime).length = count;
    floor = times[kept[count - 1]];
  }
  return kept.sort(byTime).slice(0, count);
}
