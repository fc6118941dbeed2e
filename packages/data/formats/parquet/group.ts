import { createContext, Script } from 'node:vm';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import {
  type ColumnMetaData,
  type Compressors,
  type FileMetaData,
  flatten,
  type ParquetParsers,
  parquetSchema,
  type RowGroup,
} from 'hyparquet';
import { compressors, decompressZstd } from 'hyparquet-compressors';
import { assembleColumn } from 'hyparquet/src/assemble.js';
import { readColumn } from 'hyparquet/src/column.js';
import { DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { getSchemaPath, isFlatColumn } from 'hyparquet/src/schema.js';
import { dateText, timeText } from '../cell-text.js';
import type { Seekable } from '../container.js';
import { chunksOf, readCheckedPages } from './limits.js';

/** Many times what a sound column takes, so that a busy machine stays within it. */
export const DEADLINE_MILLISECONDS = { base: 3_000, perValue: 0.01, perByte: 0.0005 };

/** Each stops at the size that the page declares. */
const BOUNDED_COMPRESSORS: Compressors = {
  ...compressors,
  GZIP: (packed, size) => gunzipSync(packed, { maxOutputLength: size || 1 }),
  BROTLI: (packed, size) => brotliDecompressSync(packed, { maxOutputLength: size || 1 }),
  ZSTD: (packed, size) =>
    (decompressZstd as (from: Uint8Array, to: Uint8Array) => Uint8Array)(packed, new Uint8Array(size)),
};

const AS_TEXT: ParquetParsers = {
  ...DEFAULT_PARSERS,
  timestampFromMilliseconds: (count) => timeText(Number(count)),
  timestampFromMicroseconds: (count) => timeText(Number(count / 1_000n)),
  timestampFromNanoseconds: (count) => timeText(Number(count / 1_000_000n)),
  dateFromDays: dateText,
  jsonFromBytes: (bytes) => bytes,
};

const DECODING = { parsers: AS_TEXT, compressors: BOUNDED_COMPRESSORS, utf8: false };

/** The values of one top-level field in one row group. */
export async function readField(
  file: Seekable,
  metadata: FileMetaData,
  group: RowGroup,
  name: string,
): Promise<ArrayLike<unknown>> {
  const rows = Number(group.num_rows);
  const allRows = { groupStart: 0, groupRows: rows, selectStart: 0, selectEnd: rows };
  const root = parquetSchema(metadata);
  const field = root.children.find(({ element }) => element.name === name);
  const leaves = new Map<string, ReturnType<typeof readColumn>>();
  for (const chunk of chunksOf(group).filter(({ path_in_schema }) => path_in_schema[0] === name)) {
    const pages = await readCheckedPages(chunk, file);
    const schemaPath = getSchemaPath(metadata.schema, chunk.path_in_schema);
    const { element } = schemaPath[schemaPath.length - 1];
    const column = { ...chunk, ...DECODING, pathInSchema: chunk.path_in_schema, element, schemaPath };
    const values = withDeadline(chunk, () => readColumn({ view: pages, offset: 0 }, allRows, column));
    leaves.set(chunk.path_in_schema.join('.'), values);
  }
  const [first] = leaves.values();
  if (!field || !first) throw new Error('a row group lacks a column');
  const values = isFlatColumn([root, field]) ? flatten(first.data) : assembleColumn(field, leaves, AS_TEXT, 0, rows);
  if (values.length !== rows) throw new Error('a column is not as long as its row group');
  return values;
}

const CALL = new Script('work()');
const caller = createContext();

/** One damaged run length keeps the library looping for minutes, and only `vm` can stop synchronous code. */
function withDeadline<Result>(chunk: ColumnMetaData, work: () => Result): Result {
  const { base, perValue, perByte } = DEADLINE_MILLISECONDS;
  const timeout = Math.ceil(
    base + perValue * Number(chunk.num_values) + perByte * Number(chunk.total_uncompressed_size),
  );
  try {
    return CALL.runInContext(Object.assign(caller, { work }), { timeout }) as Result;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new Error('a column takes far too long to decode');
  } finally {
    caller.work = undefined;
  }
}
