import { MAX_COLUMNS, MAX_LINE_LENGTH } from '../limits.js';
import { counted, lineError, quote } from '../messages.js';
import { LIST_SEPARATOR, peekSample, type Row, type TableReader } from './table.js';

/** Reads objects as rows under a header of their keys, and arrays or plain values as rows without one. */
export async function readJson(
  text: AsyncIterable<string>,
  inArray: boolean,
  reader: TableReader,
  path: string,
): Promise<void> {
  const { sample: first, whole } = await peekSample(splitJson(text, inArray, path));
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

interface JsonValue {
  line: number;
  value: unknown;
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** The entries of one array, or else values one after another as in JSON Lines, without holding the whole file. */
async function* splitJson(text: AsyncIterable<string>, inArray: boolean, path: string): AsyncGenerator<JsonValue[]> {
  let array: 'ahead' | 'open' | 'none' = inArray ? 'ahead' : 'none';
  let [line, startLine, depth] = [1, 1, 0];
  let [inValue, inString, escaped] = [false, false, false];
  let held = '';
  for await (const chunk of text) {
    const values: JsonValue[] = [];
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const character = chunk[at];
      if (inString && character !== '\n') {
        inString = escaped || character !== '"';
        escaped = !escaped && character === '\\';
        continue;
      }
      const endsArray: boolean = depth === 0 && array === 'open' && character === ']';
      if (inString || endsArray || (depth === 0 && (character <= ' ' || character === ','))) {
        if (inValue) values.push(parseValue(held + chunk.slice(start, at), startLine, path));
        [inValue, held] = [false, ''];
        if (endsArray) array = 'none';
      } else if (array === 'ahead') {
        array = 'open';
      } else {
        if (!inValue) [inValue, start, startLine] = [true, at, line];
        if (character === '"') inString = true;
        else if (character === '{' || character === '[') depth++;
        else if (character === '}' || character === ']') depth = Math.max(0, depth - 1);
      }
      if (character === '\n') line++;
    }
    if (inValue) held += chunk.slice(start);
    if (held.length > MAX_LINE_LENGTH) {
      const problem = `${quote(held)} does not end within the limit of ${counted(MAX_LINE_LENGTH, 'character')}.`;
      throw lineError(path, startLine, `${problem} Write one complete record on each line.`);
    }
    if (values.length > 0) yield values;
  }
  if (inValue) parseValue(held, startLine, path);
  if (array === 'open') throw lineError(path, line - 1, 'the JSON array is never closed. Is the file cut short?');
}

function parseValue(text: string, line: number, path: string): JsonValue {
  try {
    const value: unknown = JSON.parse(text);
    if (!/\d{16}/.test(text)) return { line, value };
    // A 64-bit id does not fit a double: two users would become one.
    const exact = text.replace(STRING_OR_NUMBER, (token) => (/^-?\d{16,}$/.test(token) ? `"${token}"` : token));
    return { line, value: JSON.parse(exact) };
  } catch {
    throw lineError(path, line, `${quote(text)} is not valid JSON. Correct or remove the record.`);
  }
}
