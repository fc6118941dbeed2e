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

/** Whether devices, with an earlier SDK too, can be given every item with all its details. */
export function fitsWhole({ feedback }: DeploymentSettings, items: CatalogueItem[]): boolean {
  return items.length <= MAX_LIVE_ITEMS && bytesOf(items) <= catalogueRoom(feedback, items.length);
}

/** Why a scheduled deployment's devices cannot be given the catalogue, if they cannot. A live one gives them a selection. */
export function sizeObjection({ users }: DeploymentSettings, items: CatalogueItem[]): string | undefined {
  if (users === undefined) return undefined;
  if (items.length > MAX_LIVE_ITEMS)
    return `The catalogue has ${items.length} items, but devices accept at most ${MAX_LIVE_ITEMS}. List fewer items.`;
  const bytes = bytesOf(items);
  // The catalogue travels with nothing learned, which is no more than clicks need.
  const room = catalogueRoom('clicks', items.length);
  if (bytes <= room) return undefined;
  return `The catalogue's ids, titles, tags, numbers and links take ${bytes} bytes, but a model has room for ${room}. List fewer items, or shorten their details. Relative links usually save the most.`;
}
