import { createReadStream } from 'node:fs';
import { z } from 'zod';
import { type CatalogueItem, jsonIn, MAX_CATALOGUE_ITEMS } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import { hashText } from '@hushrec/shared/math';
import { storedItemSchema } from '../catalogue/item-schema.js';
import { readJson, replaceFile, validated } from './files.js';

// catalogue.json is ordinary JSON. It is written with one item on each line, so that a server can read a million items a
// piece at a time, and answer requests in between. A file that is laid out in any other way is read whole.

const [OPENING, CLOSING] = ['"items":[', ']}'];
/** A piece of this size is parsed in a few milliseconds. */
const PIECE_BYTES = 2 ** 17;
const ITEMS_A_PIECE = 1000;
/** No line that Hushrec writes is this long, so the file has another layout. */
const LONGEST_LINE = 2 ** 22;
/** Ids are kept in this many sets, since one set that doubles at half a million ids holds up requests. */
const ID_SETS = 64;

const headSchema = z.strictObject({
  version: z.literal(1),
  /** When `hushrec catalogue` wrote the file. A server that sees a later time than before drops the API's edits. */
  replacedAt: z.int().min(0).optional(),
  /** The columns that `--exclude-column` has named. They stay out of later catalogues too. */
  excluded: z.array(z.string()).optional(),
});
const catalogueSchema = headSchema.extend({
  items: z
    .array(storedItemSchema)
    .min(1)
    .max(MAX_CATALOGUE_ITEMS)
    .refine((items) => new Set(items.map(({ id }) => id)).size === items.length, 'an id is listed twice'),
});

export type StoredCatalogue = z.infer<typeof catalogueSchema>;
export type Reuse = (item: CatalogueItem) => CatalogueItem;
type Head = z.infer<typeof headSchema>;

export function writeCatalogueFile(path: string, head: Omit<Head, 'version'>, items: CatalogueItem[]): Promise<void> {
  function* pieces(): Generator<string> {
    yield `${JSON.stringify({ version: 1, ...head }).slice(0, -1)},${OPENING}\n`;
    for (let start = 0; start < items.length; start += ITEMS_A_PIECE) {
      const lines = items.slice(start, start + ITEMS_A_PIECE).map((item) => JSON.stringify(item));
      yield `${lines.join(',\n')}${start + ITEMS_A_PIECE < items.length ? ',' : ''}\n`;
    }
    yield `${CLOSING}\n`;
  }
  return replaceFile(path, pieces());
}

/** `reuse` may give an equal item that is in memory already, so that a replacement does not double the memory. */
export async function readCatalogueFile(path: string, reuse: Reuse = (item) => item): Promise<StoredCatalogue> {
  return (await readByLines(path, reuse)) ?? validated(catalogueSchema, await readJson(path), path);
}

/** The fields beside the items, unchecked. Undefined if the file is too damaged to say. */
export async function readCatalogueHead(path: string): Promise<unknown> {
  for await (const [first] of linesIn(path)) {
    const head = headIn(first);
    if (head) return head;
    break;
  }
  return readJson(path).catch(() => undefined);
}

/** Undefined unless the file has the layout in which it is written. */
async function readByLines(path: string, reuse: Reuse): Promise<StoredCatalogue | undefined> {
  const items: CatalogueItem[] = [];
  const ids = Array.from({ length: ID_SETS }, () => new Set<string>());
  let head: unknown;
  let isClosed = false;
  for await (const lines of linesIn(path)) {
    if (!(head ??= headIn(lines.shift()))) return undefined;
    for (const line of lines) {
      if (isClosed) return undefined;
      if ((isClosed = line === CLOSING)) continue;
      const value = jsonIn(line.endsWith(',') ? line.slice(0, -1) : line);
      if (value === undefined) return undefined;
      const { success, error } = storedItemSchema.safeParse(value);
      const item = value as CatalogueItem;
      if (!success) refuse(path, ['items', items.length, ...error.issues[0].path].join('.'), error.issues[0].message);
      const known = ids[hashText(item.id) % ID_SETS];
      if (known.size === known.add(item.id).size) refuse(path, 'items', 'an id is listed twice');
      if (items.push(reuse(item)) > MAX_CATALOGUE_ITEMS)
        refuse(path, 'items', `must have at most ${MAX_CATALOGUE_ITEMS} items`);
    }
  }
  return isClosed && items.length > 0 ? { ...validated(headSchema, head, path), items } : undefined;
}

/** The lines of each piece. It ends early if the file cannot be read so, and reading it whole then says why. */
async function* linesIn(path: string): AsyncGenerator<string[]> {
  let rest = '';
  try {
    for await (const piece of createReadStream(path, { encoding: 'utf8', highWaterMark: PIECE_BYTES })) {
      const lines = (rest + piece).split('\n');
      rest = lines.pop() as string;
      if (rest.length > LONGEST_LINE) return;
      if (lines.length > 0) yield lines;
    }
  } catch {
    return;
  }
  if (rest) yield [rest];
}

function headIn(line = ''): unknown {
  return line.endsWith(`,${OPENING}`) ? jsonIn(`${line.slice(0, -OPENING.length - 1)}}`) : undefined;
}

function refuse(path: string, field: string, message: string): never {
  throw new InputError(`Correct ${path}:\n  ${field}: ${message}`);
}
