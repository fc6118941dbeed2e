import { splitJson, type JsonValue } from './json-values.js';
import { MAX_COLUMNS } from './limits.js';
import { lineError } from './messages.js';
import { peek } from './peek.js';
import { LIST_SEPARATOR, SAMPLE_ROWS, type Row, type TableReader } from './table.js';

/** Reads objects as rows under a header of their keys, and arrays or plain values as rows without one. */
export async function readJson(
  text: AsyncIterable<string>,
  inArray: boolean,
  reader: TableReader,
  path: string,
): Promise<void> {
  const { head, whole } = await peek(splitJson(text, inArray, path), (read) => read.flat().length >= SAMPLE_ROWS);
  const first = head.flat().slice(0, SAMPLE_ROWS);
  if (first.length === 0) return;
  const header: Row | undefined = isObject(first[0].value) ? { line: first[0].line, cells: [] } : undefined;
  const columns = new Map<string, number>();

  function toRow({ line, value }: JsonValue): Row {
    if (isObject(value) !== (header !== undefined)) {
      throw lineError(path, line, 'objects are mixed with other values. Write every record in the same form.');
    }
    if (!header || !isObject(value)) return { line, cells: (Array.isArray(value) ? value : [value]).map(toCell) };
    const cells = header.cells.map(() => '');
    for (const [key, entry] of flatten(reader.simplify?.(value, line) ?? value)) {
      const column = columns.get(key) ?? header.cells.push(key) - 1;
      if (column >= MAX_COLUMNS)
        throw lineError(path, line, `the records exceed the limit of ${MAX_COLUMNS} keys. Remove some keys.`);
      columns.set(key, column);
      cells[column] = toCell(entry);
    }
    return { line, cells };
  }

  const handle = reader.begin({ header, sample: first.map(toRow), isJson: true });
  for await (const values of whole) for (const value of values) handle(toRow(value).cells, value.line);
}

/** One level down, so that `{"user": {"id": 7}}` has a column `user.id`. */
export function flatten(record: Record<string, unknown>): [string, unknown][] {
  const entries: [string, unknown][] = [];
  for (const [key, value] of Object.entries(record)) {
    if (!isObject(value)) entries.push([key, value]);
    else for (const [inner, entry] of Object.entries(value)) entries.push([`${key}.${inner}`, entry]);
  }
  return entries;
}

function toCell(value: unknown): string {
  return Array.isArray(value) ? value.map((entry) => scalarText(entry) + LIST_SEPARATOR).join('') : scalarText(value);
}

function scalarText(value: unknown): string {
  return typeof value === 'object' ? '' : String(value).trim();
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
