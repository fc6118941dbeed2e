import { MAX_COLUMNS, MAX_LINE_LENGTH } from '../limits.js';
import { counted, lineError, quote } from '../messages.js';
import { LIST_SEPARATOR, peekSample, type Row, type TableReader } from './table.js';

/** Reads the entries of one array, or else values one after another as in JSON Lines. */
export function readJson(
  text: AsyncIterable<string>,
  inArray: boolean,
  reader: TableReader,
  path: string,
): Promise<void> {
  return readRecords(splitJson(text, inArray ? 'array' : 'lines', path), reader, path);
}

/** Reads objects as rows under a header of their keys, and arrays or plain values as rows without one. */
export async function readRecords(
  records: AsyncIterable<JsonText[]>,
  reader: TableReader,
  path: string,
): Promise<void> {
  const { sample: first, whole } = await peekSample(records);
  if (first.length === 0) return;
  const header: Row | undefined = first[0].text.startsWith('{') ? { line: first[0].line, cells: [] } : undefined;
  const columns = new Map<string, number>();

  function toRow(record: JsonText): Row {
    const { line } = record;
    const value = parseValue(record, path);
    if (isObject(value) !== (header !== undefined)) {
      throw lineError(path, line, 'objects are mixed with other values. Write every record in the same form.');
    }
    if (!header || !isObject(value)) return { line, cells: (Array.isArray(value) ? value : [value]).map(toCell) };
    const cells = header.cells.map(() => '');
    const entries = flatten(reader.simplify?.(value, line) ?? value);
    for (const [key, entry] of reader.firstEntryKeys
      ? entries.concat(firstEntries(value, reader.firstEntryKeys))
      : entries) {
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
  // This runs for every record, and Object.entries is slower.
  for (const key of Object.keys(record)) {
    const value = record[key];
    if (!isObject(value)) entries.push([key, value]);
    else for (const [inner, entry] of Object.entries(value)) entries.push([`${key}.${inner}`, entry]);
  }
  return entries;
}

function firstEntries(record: Record<string, unknown>, wanted: RegExp): [string, unknown][] {
  return flatten(record).flatMap(([key, list]) =>
    Array.isArray(list) && isObject(list[0]) ? flatten({ [key]: list[0] }).filter(([name]) => wanted.test(name)) : [],
  );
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

/** One value, not yet parsed. */
export interface JsonText {
  line: number;
  text: string;
  /** The keys of the wrapper that lead to it, joined by dots. */
  key: string;
  inArray: boolean;
  /** How many wrappers have ended before it. */
  wrapper: number;
}

/** Deeper objects of a wrapper are taken whole, so that the keys in hand stay few. */
const MAX_WRAPPER_DEPTH = 8;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Cuts text into values without holding the whole file. The outer array, or a wrapper's objects and arrays, are opened. */
export async function* splitJson(
  text: AsyncIterable<string> | string[],
  form: 'lines' | 'array' | 'wrapper',
  path: string,
): AsyncGenerator<JsonText[]> {
  const closedMarks = { lines: ',', array: ',[', wrapper: ',[{}:' }[form];
  /** For each open object of the wrapper, the key being read. */
  const keys: string[] = [];
  let [line, startLine, depth, wrapper] = [1, 1, 0, 0];
  let [inValue, inString, escaped, inArray] = [false, false, false, false];
  let [held, key, marks] = ['', '', closedMarks];
  let last: JsonText = { line, text: '', key, inArray, wrapper };

  function follow(mark: string): void {
    if (mark === '{') keys.push('');
    else if (mark === ':') keys.splice(-1, 1, String(parseValue(last, path)));
    else if (mark === '}') wrapper += Number(keys.pop() !== undefined && keys.length === 0);
    else inArray = mark === '[';
    key = keys.join('.');
    marks = inArray ? ',]' : form === 'wrapper' ? closedMarks : ',';
  }

  for await (const chunk of text) {
    const values: JsonText[] = [];
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const character = chunk[at];
      if (inString && character !== '\n') {
        inString = escaped || character !== '"';
        escaped = !escaped && character === '\\';
        continue;
      }
      const isMark = depth === 0 && marks.includes(character) && (character !== '{' || keys.length < MAX_WRAPPER_DEPTH);
      if (inString || isMark || (depth === 0 && character <= ' ')) {
        if (inValue)
          values.push((last = { line: startLine, text: held + chunk.slice(start, at), key, inArray, wrapper }));
        if (inString) throw invalid(last, path);
        [inValue, held] = [false, ''];
        if (isMark && character !== ',') follow(character);
      } else {
        if (!inValue) [inValue, start, startLine] = [true, at, line];
        if (character === '"') inString = true;
        else if (character === '{' || character === '[') depth++;
        else if (character === '}' || character === ']') depth = Math.max(0, depth - 1);
      }
      if (character === '\n') line++;
    }
    if (inValue) held += chunk.slice(start);
    if (values.length > 0) yield values;
    if (held.length > MAX_LINE_LENGTH) {
      const problem = `${quote(held)} does not end within the limit of ${counted(MAX_LINE_LENGTH, 'character')}.`;
      throw lineError(path, startLine, `${problem} Write one complete record on each line.`);
    }
  }
  if (inValue) throw invalid({ line: startLine, text: held }, path);
  if (inArray || keys.length > 0)
    throw lineError(path, line - 1, `the JSON ${inArray ? 'array' : 'object'} is never closed. Is the file cut short?`);
}

export function parseValue({ text, line }: JsonText, path: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    if (!/\d{16}/.test(text)) return value;
    // A 64-bit id does not fit a double: two users would become one.
    return JSON.parse(text.replace(STRING_OR_NUMBER, (token) => (/^-?\d{16,}$/.test(token) ? `"${token}"` : token)));
  } catch {
    throw invalid({ text, line }, path);
  }
}

function invalid({ text, line }: Pick<JsonText, 'text' | 'line'>, path: string): Error {
  return lineError(path, line, `${quote(text)} is not valid JSON. Correct or remove the record.`);
}
