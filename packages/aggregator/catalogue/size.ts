import { type CatalogueItem, MAX_LIVE_ITEMS } from '@hushrec/shared/catalogue';
import { catalogueRoom, listedBytes } from '@hushrec/shared/compat';
import type { DeploymentSettings } from '@hushrec/shared/protocol';

/** An edit keeps every other item's object, so only the new one is measured. */
const measured = new WeakMap<CatalogueItem, number>();

export function bytesOf(item: CatalogueItem): number {
  const bytes = measured.get(item) ?? listedBytes(item);
  measured.set(item, bytes);
  return bytes;
}

/** Why devices cannot be given every item with all its details, if they cannot. */
export function sizeObjection({ feedback, users }: DeploymentSettings, items: CatalogueItem[]): string | undefined {
  if (items.length > MAX_LIVE_ITEMS)
    return `The catalogue has ${items.length} items, but devices accept at most ${MAX_LIVE_ITEMS}. List fewer items.`;
  const bytes = items.reduce((sum, item) => sum + bytesOf(item), 0);
  // A scheduled deployment's catalogue travels with nothing learned, which is no more than clicks need.
  const room = catalogueRoom(users === undefined ? feedback : 'clicks', items.length);
  if (bytes <= room) return undefined;
  return `The catalogue's ids, titles, tags, numbers and links take ${bytes} bytes, but a model has room for ${room}. List fewer items, or shorten their details. Relative links usually save the most.`;
}
