import { InputError } from '@hushrec/shared/errors';
import { quote } from '../messages.js';
import { withFileBytes } from './bytes.js';
import { refusePart } from './container.js';
import { readDelimited } from './delimited/table.js';
import { readJsonObjects } from './json-wrapper.js';
import { readJson } from './json.js';
import type { Source } from './options.js';
import { peek, type TableReader } from './table.js';
import { readText } from './text.js';

// Stricter than a first bracket: "{3F2504E0-...}" is an id and "[user],[item]" a header.
const JSON_START = /^(\{\s*["'}]|\[\s*([[{"\]]|-?\d[\d.]*\s*[,\]]))/;
const ARRAY_ON_EACH_LINE = /^\[[^\n]*\]\s*\n\s*\[/;
const COMMENT_LINES = /^((#|\/\/).*\n\s*)+/;
const MAX_LEADING_CHUNKS = 16;

/** Streams a delimited, JSON, xlsx or Parquet file through `reader`. The form is told from the content, not the name. */
export async function readTable(source: Source, reader: TableReader): Promise<void> {
  let hasRows = false;
  const watched: TableReader = {
    ...reader,
    begin: (head) => {
      hasRows = true;
      return reader.begin(head);
    },
  };
  await withFileBytes(source, async (bytes) => {
    if (bytes.readCells) return bytes.readCells(watched);
    const { head, whole } = await peek(
      readText(bytes, source),
      (chunks) => chunks.length >= MAX_LEADING_CHUNKS || chunks.join('').trim().length >= 1024,
    );
    const start = head.join('').trimStart();
    const isJson = source.options.delimiter === undefined && JSON_START.test(start);
    const isObject = isJson && /^\{\s*"/.test(start);
    if (!isObject) refusePart(bytes.opening);
    const ownForm = reader.readOwnForm?.(start, whole, watched);
    if (ownForm) return ownForm;
    if (/^<(!doctype|html|\?xml)/i.test(start)) {
      throw new InputError(`${source.path} is a web page or XML, not a table. Export the data as CSV or JSON Lines.`);
    }
    if (start.startsWith('```') || (COMMENT_LINES.test(start) && JSON_START.test(start.replace(COMMENT_LINES, '')))) {
      const first = quote(start.split('\n', 1)[0]);
      throw new InputError(`${source.path} starts with ${first}, which is not data. Remove comments and code fences.`);
    }
    if (!isJson) return readDelimited(whole, watched, source);
    if (isObject) return readJsonObjects(whole, watched, bytes.opening);
    return readJson(whole, start.startsWith('[') && !ARRAY_ON_EACH_LINE.test(start), watched, source.path);
  });
  if (!hasRows) throw new InputError(`${source.path} is empty: it has no rows of data. Check the export that made it.`);
}
