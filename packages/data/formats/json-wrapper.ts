import { InputError } from '@hushrec/shared/errors';
import { best } from '../best.js';
import { MAX_COLUMNS, MAX_LINE_LENGTH } from '../limits.js';
import { listed, quote } from '../messages.js';
import { howToChoose, type Opening } from './container.js';
import { flatten, type JsonText, parseValue, readJson, readRecords, splitJson } from './json.js';
import { peek, type TableReader } from './table.js';

/** Records that name this many kinds of column are likely to be the table. */
const LIKELY = 2;

/** Reads JSON that starts with an object: records, or a wrapper around them such as `{"data": {"items": [...]}}`. */
export async function readJsonObjects(
  text: AsyncIterable<string>,
  reader: TableReader,
  opening: Opening,
): Promise<void> {
  const { path, notes, options } = opening.source;
  const { head, whole } = await peek(text, isLong);
  /** For each array of objects, how many kinds of column its first one names. */
  const scores = new Map<string, number>();
  function scoreNewArray(value: JsonText): boolean {
    if (!value.inArray || scores.has(value.key) || scores.size > MAX_COLUMNS || !value.text.startsWith('{'))
      return false;
    const record = parseValue(value, path) as Record<string, unknown>;
    scores.set(value.key, reader.recognise(flatten(record).map(([key]) => key)));
    return true;
  }
  function ask(keys: string[], problem = 'holds several arrays of records'): InputError {
    return new InputError(`${path} ${problem}: ${listed(keys)}. ${howToChoose(opening, keys[0])}`);
  }

  const first = await firstObject(head, path);
  first.values.forEach(scoreNewArray);
  const outerKeys = new Set(first.values.filter(({ key }) => !scores.has(key)).map(({ key }) => key));
  const outer = reader.recognise([...outerKeys].slice(0, MAX_COLUMNS));
  const likeliest = best([...scores], ([, score]) => Math.min(score, LIKELY)).map(([key]) => key);
  const chosen = opening.part ?? likeliest[0];
  const score = Math.min(scores.get(chosen) ?? -1, LIKELY);
  if (opening.part === undefined) {
    // Records hold arrays too, such as a product's variants. Several wrappers in a row are the pages of an API.
    const isRecord = first.isFollowed
      ? options.isHistory || outer > 0 || score < LIKELY
      : score < 0 || (outer > 0 && outer >= score && !isLong(head));
    if (isRecord && !first.isFollowed && score > 0)
      notes.push(`${path}: read one record, and not its array ${quote(chosen)}. ${howToChoose(opening, chosen)}`);
    if (isRecord) return readJson(whole, false, reader, path);
    if (options.isHistory)
      throw ask(likeliest, 'wraps its records, and to protect privacy --history does not guess where');
    if (likeliest.length > 1) throw ask(likeliest);
  }

  async function* records(): AsyncGenerator<JsonText[]> {
    let isFound = false;
    for await (const values of splitJson(whole, 'wrapper', path)) {
      const rival = values.filter(scoreNewArray).find(({ key }) => (scores.get(key) ?? 0) >= score);
      if (rival && opening.part === undefined) throw ask([rival.key, chosen]);
      const own = values.filter(({ inArray, key }) => inArray && key === chosen);
      isFound ||= own.length > 0;
      if (own.length > 0) yield own;
    }
    const others = [...scores.keys()].filter((key) => key !== chosen);
    if (others.length === 0) return;
    if (!isFound) throw ask(others, 'does not match any array of records. The file has');
    if (opening.part === undefined) notes.push(`${path}: read the array ${quote(chosen)}, and not ${listed(others)}.`);
  }
  return readRecords(records(), reader, path);
}

/** Past the limit on one record, an object can only be a wrapper. */
function isLong(chunks: string[]): boolean {
  return chunks.reduce((sum, { length }) => sum + length, 0) > MAX_LINE_LENGTH;
}

async function firstObject(head: string[], path: string): Promise<{ values: JsonText[]; isFollowed: boolean }> {
  const batches: JsonText[][] = [];
  try {
    for await (const batch of splitJson(head, 'wrapper', path)) {
      batches.push(batch);
      if (batch.some(({ wrapper }) => wrapper > 0)) break;
    }
  } catch {
    // The head may end anywhere, and a true fault is met again when the file is read.
  }
  const values = batches.flat();
  return {
    values: values.filter(({ wrapper }) => wrapper === 0),
    isFollowed: values.some(({ wrapper }) => wrapper > 0),
  };
}
