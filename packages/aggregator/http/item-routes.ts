import { type Request, Router } from 'express';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import type { EditedCatalogue } from '../catalogue/edited-catalogue.js';
import { sentItemSchema } from '../catalogue/item-schema.js';
import type { Listing } from '../rounds/listing.js';
import { Refusal } from '../rounds/refusal.js';
import type { ItemEdit } from '../store/item-edits.js';
import type { Uploads } from './uploads.js';

/** Holds the largest item, even with every character escaped. */
export const MAX_ITEM_BYTES = 2 ** 17;
/** Proxies refuse an answer whose headers pass a few kilobytes. */
export const MAX_WITHHELD_LENGTH = 1000;
/** A wildcard, since some proxies turn an id's %2F into a slash. */
const PATH = '/v1/admin/items/*id';

/** Changes single items. It goes behind the check of the admin secret. */
export function itemRoutes(catalogue: EditedCatalogue, listing: Listing, uploads: Uploads): Router {
  async function apply(edit: ItemEdit): ReturnType<EditedCatalogue['edit']> {
    const stored = await catalogue.edit(edit).catch((error: Error) => {
      throw error instanceof InputError ? new Refusal('cannot-edit', error.message) : error;
    });
    // The edit is stored, so the request has succeeded. The background pass tries again, and logs what fails.
    await listing.publish().catch(() => {});
    return stored;
  }
  return Router({ strict: true })
    .put(PATH, async (request, response) => {
      const terms = { limit: MAX_ITEM_BYTES, type: 'application/json' };
      const { item: kept, withheld } = await uploads.receive(request, terms, (body) => {
        const item = itemFrom(idOf(request), body);
        return apply({ id: item.id, item });
      });
      const names = new URLSearchParams(withheld.map((name) => ['name', name])).toString();
      if (names) response.set('Hushrec-Withheld', names.slice(0, MAX_WITHHELD_LENGTH));
      response.json(kept);
    })
    .delete(PATH, async (request, response) => {
      await apply({ id: idOf(request) });
      response.status(204).end();
    });
}

function idOf({ params }: Request): string {
  return [params.id].flat().join('/');
}

function itemFrom(id: string, body: Uint8Array): CatalogueItem {
  const fields = objectIn(body);
  if ('id' in fields && (typeof fields.id === 'number' ? String(fields.id) : fields.id) !== id)
    throw new Refusal('malformed', "id: must be the same as the path's, or left out.");
  const { data, error } = sentItemSchema.safeParse({ ...fields, id });
  if (data) return data;
  const [{ code, path, message }] = error.issues;
  const remedy = code === 'unrecognized_keys' ? '. An item has title, tags, numbers, url and image' : '';
  throw new Refusal('malformed', `${[path.join('.'), message].filter(Boolean).join(': ')}${remedy}.`);
}

function objectIn(body: Uint8Array): object {
  let value: unknown;
  try {
    value = JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(body));
  } catch {
    throw new Refusal('malformed', 'The body is not JSON in UTF-8. Send an object such as {"title": "Teapot"}.');
  }
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  throw new Refusal('malformed', 'The body is not an object. Send one such as {"title": "Teapot"}.');
}
