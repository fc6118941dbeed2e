import { MAX_CATALOGUE_ITEMS } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import { FEED_START, readFeed } from './catalogue-feed.js';
import { findKeys, itemKey, type KeyColumns } from './catalogue-keys.js';
import { catalogueRoles } from './catalogue-names.js';
import { PYTHON_RECORD_START, pythonToJson, simplifyRecord } from './catalogue-records.js';
import { countRoles } from './columns.js';
import { readJson } from './json-table.js';
import { counted, lineError } from './messages.js';
import type { Source } from './read-options.js';
import { readTable } from './read-table.js';
import type { Row, RowHandler, TableHead, TableReader } from './table.js';

/** Stops the reading of a file that plainly has more items than its use can take. */
export interface ItemLimit {
  items: number;
  problem: string;
}

/** Reads all rows of a catalogue, in any of its forms. */
export async function readRows(
  source: Source,
  limit?: ItemLimit,
): Promise<{ head: TableHead; rows: Row[]; keys: KeyColumns }> {
  const { path, options } = source;
  const roles = catalogueRoles(options.itemColumn);
  const rows: Row[] = [];
  let head: TableHead = { sample: [], isJson: false };

  function begin(found: TableHead): RowHandler {
    head = found;
    const keys = limit && findKeys(head, roles[0], path);
    const seen = new Set<string>();
    return (cells, line) => {
      const key = keys && itemKey(cells, keys);
      // One more is let through, since the last row may hold totals.
      if (limit && key && seen.add(key).size > limit.items + 1) throw lineError(path, line, limit.problem);
      if (rows.push({ cells, line }) <= MAX_CATALOGUE_ITEMS) return;
      throw lineError(
        path,
        line,
        `the file exceeds the limit of ${counted(MAX_CATALOGUE_ITEMS, 'item')}. Remove some items.`,
      );
    };
  }

  function readOwnForm(start: string, text: AsyncIterable<string>, reader: TableReader): Promise<void> | undefined {
    if (FEED_START.test(start)) return readFeed(text, reader, path);
    return PYTHON_RECORD_START.test(start) ? readJson(pythonToJson(text, path), false, reader, path) : undefined;
  }

  await readTable(source, {
    recognise: (cells) => countRoles(cells, roles),
    allowsOneColumn: true,
    begin,
    readOwnForm,
    simplify: simplifyRecord,
  });
  if (rows.length === 0) throw new InputError(`${path} lists no items. Give one id on each line.`);
  return { head, rows, keys: findKeys(head, roles[0], path) };
}
