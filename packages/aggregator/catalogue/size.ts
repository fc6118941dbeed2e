import { type CatalogueItem, MAX_LIVE_ITEMS, withoutSharedEnds } from '@hushrec/shared/catalogue';
import { catalogueRoom, listedBytes } from '@hushrec/shared/compat';
import type { DeploymentSettings } from '@hushrec/shared/protocol';

/** The list that was measured last. An edit keeps every other item's object, so only the edited item is measured. */
let measured = { items: [] as CatalogueItem[], bytes: 0 };

function bytesOf(items: CatalogueItem[]): number {
  const [gone, added] = withoutSharedEnds(measured.items, items).map((list) =>
    list.reduce((sum, item) => sum + listedBytes(item), 0),
  );
  measured = { items: [...items], bytes: measured.bytes - gone + added };
  return measured.bytes;
}

/** Why devices cannot be given every item with all its details, if they cannot. */
export function sizeObjection({ feedback, users }: DeploymentSettings, items: CatalogueItem[]): string | undefined {
  if (items.length > MAX_LIVE_ITEMS)
    return `The catalogue has ${items.length} items, but devices accept at most ${MAX_LIVE_ITEMS}. List fewer items.`;
  const bytes = bytesOf(items);
  // A scheduled deployment's catalogue travels with nothing learned, which is no more than clicks need.
  const room = catalogueRoom(users === undefined ? feedback : 'clicks', items.length);
  if (bytes <= room) return undefined;
  return `The catalogue's ids, titles, tags, numbers and links take ${bytes} bytes, but a model has room for ${room}. List fewer items, or shorten their details. Relative links usually save the most.`;
}
