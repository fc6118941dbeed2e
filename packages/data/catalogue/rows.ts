import JSON5 from 'json5';
import { MAX_CATALOGUE_ITEMS } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import { isObject, readJson } from '../formats/json.js';
import { ITEM_ROLES, type Source } from '../formats/options.js';
import { readTable } from '../formats/read.js';
import type { Row, RowHandler, TableHead, TableReader } from '../formats/table.js';
import { MAX_LINE_LENGTH } from '../limits.js';
import { counted, lineError, quote } from '../messages.js';
import { AMAZON_FREE_FORM, CATALOGUE_VENDORS, SHOP } from '../vendors.js';
import { FEED_START, readFeed } from './feed.js';
import { columnsNamed, columnsWorded, comparable, ID_NAMES, NAMES } from './names.js';
import type { Sheet } from './sheet.js';

/** Reads all rows of a catalogue, in any of its forms. */
export async function readSheet(source: Source): Promise<Sheet> {
  const { path, options } = source;
  const flagged = [options.itemColumn, ...ITEM_ROLES.map((role) => options[`${role}Column`])]
    .flat()
    .flatMap((name) => (name === undefined || /^(\d+|none)$/.test(name) ? [] : comparable(name)));
  function recognise(cells: string[]): number {
    // "Item number,Title,Custom label" has known words when it is split at its spaces, too.
    if (cells.filter((cell) => /^[^\s,;]+[,;]\S+$/.test(cell)).length > 1) return 0;
    const usual = [ID_NAMES.flat(), NAMES.title, NAMES.tags].map((names) => columnsNamed(cells, names).at(0));
    usual[1] ??= columnsWorded(cells, 'title').at(0);
    return new Set([...usual.filter((column) => column !== undefined), ...columnsNamed(cells, flagged)]).size;
  }
  let isFeed = false;
  const rows: Row[] = [];
  let head: TableHead = { sample: [], isJson: false };

  function begin(found: TableHead): RowHandler {
    head = found;
    return (cells, line) => {
      if (rows.push({ cells, line }) <= MAX_CATALOGUE_ITEMS) return;
      throw lineError(
        path,
        line,
        `the file exceeds the limit of ${counted(MAX_CATALOGUE_ITEMS, 'item')}. Remove some items.`,
      );
    };
  }

  function readOwnForm(start: string, text: AsyncIterable<string>, reader: TableReader): Promise<void> | undefined {
    isFeed = FEED_START.test(start);
    if (isFeed) return readFeed(text, reader, path);
    return PYTHON_RECORD_START.test(start) ? readJson(pythonToJson(text, path), false, reader, path) : undefined;
  }

  await readTable(source, { recognise, allowsOneColumn: true, begin, readOwnForm, simplify: simplifyRecord });
  if (rows.length === 0) throw new InputError(`${path} lists no items. Give one id on each line.`);
  const names = head.header?.cells ?? head.sample[0].cells.map((_, column) => `column${column + 1}`);
  const spellings = [...names, ...names.map(comparable)];
  const vendor = Object.values(CATALOGUE_VENDORS).find(({ marks }) =>
    marks.every((mark) => spellings.some((name) => mark.test(name))),
  );
  return { ...source, ...head, names, rows, vendor: isFeed ? SHOP : (vendor ?? {}) };
}

/** Amazon's 2014 metadata is printed by Python: one dictionary on each line, in single quotes. */
const PYTHON_RECORD_START = /^\{'/;
const STRING_OR_CONSTANT = /'[^'\\]*(?:\\.[^'\\]*)*'|"[^"\\]*(?:\\.[^"\\]*)*"|\b(None|True|False|nan)\b/g;
const CONSTANTS: Record<string, string> = { None: 'null', True: 'true', False: 'false', nan: 'null' };

/** What stands for an object in a list of pictures or categories, the likeliest first. */
const ENTRY_KEYS = ['large', 'hi_res', 'src', 'url', 'thumb', 'name'];
/** Lists of category paths are two deep. */
const LIST_DEPTH = 2;

/** Flattens a JSON record's nested lists, and drops what would not fit a table. */
function simplifyRecord(record: Record<string, unknown>): Record<string, unknown> {
  const isAmazon = 'asin' in record || 'parent_asin' in record;
  return Object.fromEntries(
    Object.entries(record)
      .filter(([key]) => !(isAmazon && AMAZON_FREE_FORM.includes(key)))
      .map(([key, value]) => [key, Array.isArray(value) ? listValue(key, value) : value]),
  );
}

/** Variants become a list for each of their keys, so that `variants.price` is a column. */
function listValue(key: string, list: unknown[]): unknown {
  if (!/^(variants|variations|offers)$/.test(key) || !list.every(isObject))
    return list.flat(LIST_DEPTH).map(entryValue);
  return Object.fromEntries(
    Object.keys(list[0] ?? {}).map((inner) => [inner, list.map((variant) => variant[inner] ?? '')]),
  );
}

function entryValue(entry: unknown): unknown {
  if (typeof entry !== 'object' || entry === null) return entry;
  return ENTRY_KEYS.map((key): unknown => Reflect.get(entry, key)).find((value) => typeof value === 'string') ?? '';
}

/** Rewrites Python's dictionaries as JSON Lines, line for line. */
async function* pythonToJson(text: AsyncIterable<string>, path: string): AsyncGenerator<string> {
  let unfinished = '';
  let line = 0;
  for await (const chunk of text) {
    const lines = (unfinished + chunk).split('\n');
    unfinished = lines.pop() ?? '';
    yield lines.map((record) => `${toJson(record, ++line, path)}\n`).join('');
    if (unfinished.length <= MAX_LINE_LENGTH) continue;
    const limit = counted(MAX_LINE_LENGTH, 'character');
    throw lineError(
      path,
      line + 1,
      `${quote(unfinished)} is longer than the limit of ${limit}. Put one record on each line.`,
    );
  }
}

function toJson(record: string, line: number, path: string): string {
  if (record.trim() === '') return '';
  const json5 = record.replace(STRING_OR_CONSTANT, (token, constant?: string) =>
    constant ? CONSTANTS[constant] : token,
  );
  try {
    return JSON.stringify(JSON5.parse(json5, refuseRounding));
  } catch {
    throw lineError(
      path,
      line,
      `${quote(record)} is not a complete record. Write it as JSON on one line, or remove it.`,
    );
  }
}

/** A 64-bit id does not fit a double, and would become another id. */
function refuseRounding(_: string, value: unknown): unknown {
  if (Number.isInteger(value) && !Number.isSafeInteger(value)) throw new RangeError('The number would be rounded.');
  return value;
}
