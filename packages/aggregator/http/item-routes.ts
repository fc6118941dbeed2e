import { type Request, type RequestHandler, Router } from 'express';
import { type CatalogueItem, DETAIL_LIMITS } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import { type EditedCatalogue, type Kept, noSuchItem } from '../catalogue/edited-catalogue.js';
import { sentItemSchema } from '../catalogue/item-schema.js';
import { itemQuerySchema, searchItems } from '../catalogue/search.js';
import { isSelection } from '../catalogue/selection.js';
import type { Coordinator } from '../rounds/coordinator.js';
import { Refusal } from '../rounds/refusal.js';
import { isObject, objectIn } from './json-body.js';
import type { Uploads } from './uploads.js';

/** Holds the largest item, even with every character escaped. */
export const MAX_ITEM_BYTES = 2 ** 17;
/** Proxies refuse an answer whose headers pass a few kilobytes. */
export const MAX_WITHHELD_LENGTH = 1000;
const EXAMPLE = '{"title": "Teapot"}';
/** A wildcard, since some proxies turn an id's %2F into a slash. */
const PATH = '/v1/admin/items/*id';
export const MERGE_PATCH = 'application/merge-patch+json';

/** Lists, reads and changes items. It goes behind the check of the admin secret. */
export function itemRoutes(catalogue: EditedCatalogue, { listing, training }: Coordinator, uploads: Uploads): Router {
  async function apply(...edit: Parameters<EditedCatalogue['edit']>): Promise<Kept> {
    const stored = await catalogue.edit(...edit).catch(refuse);
    // The edit is stored, so the request has succeeded. The background pass tries again, and logs what fails.
    await listing.publish().catch(() => {});
    return stored;
  }
  const storing =
    (make: (id: string, fields: object, before?: CatalogueItem) => CatalogueItem): RequestHandler =>
    async (request, response) => {
      const type = request.method === 'PATCH' && !request.is('json') ? MERGE_PATCH : 'application/json';
      const { item, withheld } = await uploads.receive(request, { limit: MAX_ITEM_BYTES, type }, (body) => {
        const [id, fields] = [idOf(request), objectIn(body, EXAMPLE)];
        return apply(id, (before) => make(id, fields, before));
      });
      const names = new URLSearchParams(withheld.map((name) => ['name', name])).toString();
      if (names) response.set('Hushrec-Withheld', names.slice(0, MAX_WITHHELD_LENGTH));
      response.json(item);
    };
  return Router({ strict: true })
    .get('/v1/admin/items', async (request, response) => {
      const query = itemQuerySchema.parse(request.query);
      const page = await searchItems(await catalogue.items().catch(refuse), query);
      // A selection that cannot be made must not keep anyone from mending its items. The dashboard reports that fault.
      const held = await training.catalogue().catch(() => undefined);
      response.json(held && isSelection(held) ? { ...page, unselected: idsOutside(held, page.items) } : page);
    })
    .get(PATH, async (request, response) => response.json(await findItem(catalogue, idOf(request))))
    .put(PATH, storing(itemFrom))
    .patch(PATH, storing(patched))
    .delete(PATH, async (request, response) => {
      await apply(idOf(request), () => undefined);
      response.status(204).end();
    });
}

export async function findItem(catalogue: EditedCatalogue, id: string): Promise<CatalogueItem> {
  const item = await catalogue.find(id).catch(refuse);
  if (!item) throw noSuchItem();
  return item;
}

function idsOutside(selection: CatalogueItem[], items: CatalogueItem[]): string[] {
  const ids = new Set(items.map(({ id }) => id));
  for (const { id } of selection) ids.delete(id);
  return [...ids];
}

function refuse(error: Error): never {
  throw error instanceof InputError ? new Refusal('cannot-edit', error.message) : error;
}

/** RFC 7396, to an item's two levels. Only what is sent must be within the API's limits, since a file's item need not be. */
function patched(id: string, patch: { id?: unknown; numbers?: unknown }, before?: CatalogueItem): CatalogueItem {
  if (!before) throw noSuchItem();
  const numbers = isObject(patch.numbers) ? patch.numbers : undefined;
  const sent = itemFrom(id, {
    ...withoutNulls(patch),
    ...('id' in patch && { id: patch.id }),
    ...(numbers && { numbers: withoutNulls(numbers) }),
  });
  const item = withoutNulls({ ...before, ...patch, ...sent }) as CatalogueItem;
  if (!numbers) return item;
  item.numbers = withoutNulls({ ...before.numbers, ...numbers }) as CatalogueItem['numbers'];
  const [had, has] = [before, item].map((each) => Object.keys(each.numbers ?? {}).length);
  if (has <= Math.max(had, DETAIL_LIMITS.numbers)) return item;
  throw new Refusal('malformed', `numbers: must have at most ${DETAIL_LIMITS.numbers} entries. Set one to null.`);
}

function withoutNulls(fields: object): object {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== null));
}

function idOf({ params }: Request): string {
  return [params.id].flat().join('/');
}

function itemFrom(id: string, fields: object): CatalogueItem {
  if ('id' in fields && (typeof fields.id === 'number' ? String(fields.id) : fields.id) !== id)
    throw new Refusal('malformed', "id: must be the same as the path's, or left out.");
  const { data, error } = sentItemSchema.safeParse({ ...fields, id });
  if (data) return data;
  const [issue] = error.issues;
  const { code, path } = issue;
  const message =
    issue.code === 'too_big'
      ? `must have at most ${issue.maximum} ${issue.origin === 'string' ? 'characters' : 'entries'}`
      : issue.message;
  const remedy =
    code === 'unrecognized_keys'
      ? '. An item has title, tags, numbers, url, image, description, vector, published and available'
      : '';
  throw new Refusal('malformed', `${[path.join('.'), message].filter(Boolean).join(': ')}${remedy}.`);
}
