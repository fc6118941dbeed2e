import type { CatalogueItem } from '@hushrec/shared/catalogue';
import type { ItemEdit } from '../store/item-edits.js';
import { visitInSlices } from './slices.js';

/** A list of items with edits on top, by id. An item that is replaced keeps its place, and new ones come last. */
export class EditedItems {
  /** A new array after each change. */
  items: CatalogueItem[];
  /** A deleted item leaves a gap, so that no other item's place changes. */
  private readonly places: (CatalogueItem | undefined)[];

  private constructor(
    /** Before any edit. */
    readonly listed: CatalogueItem[],
    private readonly placeOf: Map<string, number>,
  ) {
    this.items = listed;
    this.places = listed.slice();
  }

  static async of(listed: CatalogueItem[]): Promise<EditedItems> {
    const placeOf = new Map<string, number>();
    await visitInSlices(listed, ({ id }, at) => placeOf.set(id, at));
    return new EditedItems(listed, placeOf);
  }

  get placeCount(): number {
    return this.places.length;
  }

  /** A number that is this id's alone, or `placeCount` if it has never been an item's. */
  place(id: string): number {
    return this.placeOf.get(id) ?? this.places.length;
  }

  find(id: string): CatalogueItem | undefined {
    return this.places[this.place(id)];
  }

  findListed(id: string): CatalogueItem | undefined {
    return this.listed[this.place(id)];
  }

  /** The listed item if it equals this one, so that a new list takes memory only for what has changed. */
  reuse(item: CatalogueItem): CatalogueItem {
    const listed = this.findListed(item.id);
    return listed && isSameJson(listed, item) ? listed : item;
  }

  async apply(edits: ItemEdit[]): Promise<void> {
    if (edits.length === 0) return;
    const { places, placeOf } = this;
    let size = this.items.length;
    await visitInSlices(edits, ({ id, item }) => {
      const at = this.place(id);
      size += Number(item !== undefined) - Number(places[at] !== undefined);
      placeOf.set(id, at);
      places[at] = item;
    });
    // Closing the gaps of a copy is several times quicker than `filter`.
    const items = places.slice();
    if (size < items.length) {
      for (let to = items.indexOf(undefined), from = to; to < size; from++) if (items[from]) items[to++] = items[from];
      items.length = size;
    }
    this.items = items as CatalogueItem[];
  }
}

/** Several times quicker than `isDeepStrictEqual`, which counts with a million items. */
export function isSameJson(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b) return false;
  if (Array.isArray(a))
    return Array.isArray(b) && a.length === b.length && a.every((entry, at) => isSameJson(entry, b[at]));
  const [first, second] = [a, b] as Record<string, unknown>[];
  // A field that is undefined is as good as missing.
  for (const key in first) if (!isSameJson(first[key], second[key])) return false;
  for (const key in second) if (first[key] === undefined && second[key] !== undefined) return false;
  return true;
}
