import { InputError } from '@hushrec/shared/errors';
import { inspectCatalogue, type InspectedCatalogue } from '../catalogue/file.js';
import { columnName, countRoles, flagValue, isPosition, normalName } from '../formats/columns.js';
import type { IdIndex } from '../formats/ids.js';
import { ITEM_ROLES, type ReadOptions } from '../formats/options.js';
import { readTable } from '../formats/read.js';
import type { TableHead } from '../formats/table.js';
import { MAX_CATALOGUE_FILE_BYTES } from '../limits.js';
import { flagWith, quote } from '../messages.js';
import type { EventRows } from './rows.js';

/** One way to read the items file. */
export type Listing = Pick<InspectedCatalogue, 'items' | 'variants' | 'notes' | 'publication' | 'settings'>;

/** The flags describe the event files. The items file often has another form, so it gets them only if it needs them. */
export async function readListing(path: string, options: ReadOptions): Promise<Listing> {
  const { encoding, strict, decimal, delimiter, itemColumn, idColumn, excludeColumn } = options;
  const roles = Object.fromEntries(ITEM_ROLES.map((role) => [`${role}Column`, options[`${role}Column`]]));
  const hasFlags = [decimal, delimiter, itemColumn].some((flag) => flag !== undefined);
  const attempts = hasFlags
    ? [{}, { decimal, itemColumn }, { decimal, delimiter }, { decimal, delimiter, itemColumn }]
    : [{}];
  let firstError: InputError | undefined;
  for (const flags of attempts) {
    try {
      const ids = idColumn === undefined ? {} : { itemColumn: idColumn };
      return await inspectCatalogue(path, { ...roles, encoding, strict, excludeColumn, ...flags, ...ids });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      firstError ??= error;
    }
  }
  throw firstError;
}

/** A history's events have no say. The items file is keyed on --item-column if it has other ids under that name. */
export async function readHistoryListing(path: string, options: ReadOptions): Promise<Listing> {
  const { itemColumn, idColumn } = options;
  const listing = await readListing(path, options);
  if (itemColumn === undefined || isPosition(itemColumn) || idColumn !== undefined) return listing;
  const other = await readListing(path, { ...options, idColumn: itemColumn }).catch(ignoreInputError);
  const known = new Set(idsOf(listing));
  return other?.items.some(({ id }) => !known.has(id)) ? other : listing;
}

/** Spells "501" and "501.0" as the catalogue does or, if it has neither, as "501". */
export function itemSpeller(listing: Listing): (id: string) => string {
  const known = new Set(idsOf(listing));
  return (id) => {
    const whole = known.has(id) ? undefined : /^(\d+)(\.0)?$/.exec(id)?.[1];
    if (whole === undefined) return id;
    return known.has(`${whole}.0`) ? `${whole}.0` : whole;
  };
}

function idsOf({ items, variants }: Listing): string[] {
  return [...items.map(({ id }) => id), ...variants.keys()];
}

/** The listing or, if that fits the events better, the items file keyed on --item-column. Throws if neither fits at all. */
export async function matchListing(
  listing: Listing,
  options: ReadOptions & { data: string; items: string },
  named: IdIndex,
  events: EventRows,
): Promise<Listing> {
  const { data, items, itemColumn, idColumn } = options;
  const isNamed = (id: string): boolean => named.find(id) >= 0 || named.findOtherSpelling(id) >= 0;
  const shared = (some: Listing): number => idsOf(some).filter(isNamed).length;
  const mayFitBetter =
    !options.isHistory && itemColumn !== undefined && idColumn === undefined && shared(listing) < named.ids.length;
  const other = mayFitBetter
    ? await readListing(items, { ...options, idColumn: itemColumn }).catch(ignoreInputError)
    : undefined;
  if (other && shared(other) > shared(listing)) return other;
  if (shared(listing) > 0) return listing;

  const remedy =
    (await remedyInItems(options, isNamed, events).catch(ignoreInputError)) ??
    remedyInEvents(data, listing, events) ??
    'Use the same ids in both, or name their columns: --item-column for the events, --id-column for the items.';
  const example = `The events have ids such as ${quote(named.ids[0])}, and the items have ids such as ${quote(listing.items[0].id)}.`;
  throw new InputError(`${data} has no event for an item in ${items}: they have no id in common. ${example} ${remedy}`);
}

/** Names the column of the items file that holds the most of the events' ids. */
async function remedyInItems(
  { items, encoding }: ReadOptions & { items: string },
  isNamed: (id: string) => boolean,
  events: EventRows,
): Promise<string | undefined> {
  const matches: Set<string>[] = [];
  let head: TableHead = { sample: [], isJson: false };
  const roles = [
    ['id', 'sku', 'itemid', 'handle'],
    ['title', 'name'],
  ].map((names) => ({ noun: '', flag: '', names: [names] }));
  await readTable(
    { path: items, options: { encoding }, notes: [], maxBytes: MAX_CATALOGUE_FILE_BYTES },
    {
      recognise: (cells) => countRoles(cells, roles),
      allowsOneColumn: true,
      begin(found) {
        head = found;
        return (cells) => cells.forEach((cell, at) => isNamed(cell) && (matches[at] ??= new Set()).add(cell));
      },
    },
  );
  const column = likeliest(Array.from(matches, (ids) => ids?.size ?? 0));
  if (column === undefined) return undefined;
  const name = flagValue(head, column);
  const isAlike = head.header && normalName(name) === normalName(columnName(events.head, events.columns.item));
  const flag = flagWith(isAlike ? '--item-column' : '--id-column', name);
  return `The events' ids are in ${quote(columnName(head, column))} of ${items}. Add ${flag}.`;
}

/** Names the column of the events whose first rows hold the most of the listed ids. */
function remedyInEvents(data: string, { items }: Listing, { head, columns }: EventRows): string | undefined {
  const listed = new Set(items.map(({ id }) => id));
  const matches = (head.header ?? head.sample[0]).cells.map((_, at) =>
    at === columns.user || at === columns.value
      ? 0
      : new Set(head.sample.map(({ cells }) => cells[at]).filter((cell) => listed.has(cell))).size,
  );
  const column = likeliest(matches);
  if (column === undefined) return undefined;
  const flag = flagWith('--item-column', flagValue(head, column));
  return `The listed ids are in ${quote(columnName(head, column))} of ${data}. Add ${flag}.`;
}

function likeliest(matches: number[]): number | undefined {
  const most = Math.max(0, ...matches);
  return most > 0 ? matches.indexOf(most) : undefined;
}

/** A second look at a file is only a help, so its failure is not the user's error. */
function ignoreInputError(error: unknown): undefined {
  if (error instanceof InputError) return undefined;
  throw error;
}
