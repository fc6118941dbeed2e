import type { Live } from '@hushrec/shared/parameters';
import type { Item } from '../api.js';
import type { LoadedModel } from '../models.js';
import { allowedLink } from './links.js';

/**
 * The items that can be offered, by place. A live model holds its own catalogue. A scheduled deployment publishes one
 * apart from its model, so places are then not the model's rows. The place after the last stands for any other item.
 */
export class Catalogue {
  /** The model that lists the items, which is `apart` if that is not the one that ranks them. */
  readonly source?: LoadedModel;
  readonly apart?: LoadedModel;
  readonly ids: string[];
  readonly placeOf: (item: string) => number;
  /** What holds the titles and tags, if anything does. */
  readonly listing?: Live;
  /** The model, unless it has learned nothing and is not live. */
  readonly trained?: LoadedModel;
  /** The model's row for each place. */
  readonly rows: Int32Array;
  private readonly left: Set<number>;

  constructor(
    private readonly loaded?: LoadedModel,
    apart?: LoadedModel,
    private readonly links?: string[],
  ) {
    this.apart = loaded?.model.live ? undefined : apart;
    const source = (this.source = this.apart ?? loaded);
    this.ids = source?.model.items ?? [];
    this.placeOf = source?.rowOf ?? (() => 0);
    this.listing = source?.model.live;
    this.left = new Set(this.listing?.left);
    this.trained = loaded?.model.rounds || loaded?.model.live ? loaded : undefined;
    const rows = (this.rows = new Int32Array(this.ids.length + 1));
    for (let place = 0; place < rows.length; place++)
      rows[place] = source === loaded ? place : (loaded?.rowOf(this.ids[place]) ?? 0);
  }

  isOf(loaded?: LoadedModel, apart?: LoadedModel): boolean {
    return loaded === this.loaded && (apart === this.apart || Boolean(loaded?.model.live));
  }

  /** Whether the item was listed and no longer is. An id that was never heard of has not left. */
  hasLeft(item: string, place = this.placeOf(item)): boolean {
    const { loaded } = this;
    if (place < this.ids.length) return this.left.has(place);
    return loaded !== undefined && loaded.rowOf(item) < loaded.model.items.length;
  }

  /** Whether a trained model has a row for the item. */
  isKnown(place: number): boolean {
    return this.rows[place] < (this.trained?.model.items.length ?? 0);
  }

  /** Its tags and numbers are the model's own, so it is only lent to a filter. */
  lent(item: string, place: number): Item {
    const { title, tags = [], numbers = {}, url, image } = this.listing?.details[place] ?? {};
    return { item, title, tags, numbers, url: allowedLink(url, this.links), image: allowedLink(image, this.links) };
  }

  item(item: string, place: number): Item {
    const details = this.listing?.details[place];
    const copy = { item, ...details, tags: [...(details?.tags ?? [])], numbers: { ...details?.numbers } };
    for (const name of ['url', 'image'] as const) if (!allowedLink(copy[name], this.links)) delete copy[name];
    return copy;
  }
}
