import { type AsyncBuffer, parquetMetadataAsync } from 'hyparquet';
import { InputError } from '@hushrec/shared/errors';
import { MAX_COLUMNS, MAX_LINE_LENGTH, MIB } from '../../limits.js';
import { counted, lineError } from '../../messages.js';
import { damaged, type Opening, type Seekable, tooLarge } from '../container.js';
import type { Source } from '../options.js';
import { peekSample, type Row, type TableReader } from '../table.js';
import { type ParquetColumn, parquetColumns, withRawValues } from './columns.js';
import { readField } from './group.js';
import { checkFooter } from './limits.js';

/** A row group stays in its compact columns, and only this many rows of it are text at a time. */
const BATCH_ROWS = 1024;
/** Room for a hundred thousand column chunks. Parsed, a footer takes many times its size. */
export const MAX_FOOTER_BYTES = 16 * MIB;
/** A file ends with its footer's length and its signature. */
const TRAILER_BYTES = 8;

/** Streams a Parquet file through `reader`, a row group at a time. Its first row is line 1. */
export async function readParquet(file: Seekable, reader: TableReader, opening: Opening): Promise<void> {
  const header: Row = { line: 1, cells: [] };
  const { sample, whole } = await peekSample(parquetRows(file, header, opening));
  if (sample.length === 0) return;
  const handle = reader.begin({ header, sample, isJson: true });
  for await (const rows of whole) for (const { cells, line } of rows) handle(cells, line);
}

/** Fills in `header`, then yields the rows that hold anything. */
async function* parquetRows(file: Seekable, header: Row, opening: Opening): AsyncGenerator<Row[]> {
  const { source } = opening;
  const buffer: AsyncBuffer = {
    byteLength: file.size,
    slice: async (start, end = file.size) => (await file.read(start, end - start)).buffer,
  };
  try {
    await checkTrailer(file, source.path);
    const metadata = await parquetMetadataAsync(buffer, { geoparquet: false });
    const columns = parquetColumns(metadata, source.options.decimal);
    if (columns.length > MAX_COLUMNS) {
      throw new InputError(
        `${source.path} has more than the limit of ${counted(MAX_COLUMNS, 'column')}. Remove some columns.`,
      );
    }
    checkFooter(metadata, file, opening);
    header.cells = columns.map(({ name }) => name);
    const raw = withRawValues(metadata);
    const toRow = rowWriter(columns, source);
    for (const group of raw.row_groups) {
      const count = Number(group.num_rows);
      if (count === 0) continue;
      const fields = new Map<string | undefined, ArrayLike<unknown>>();
      for (const { field } of columns) {
        if (field !== undefined && !fields.has(field)) fields.set(field, await readField(file, raw, group, field));
      }
      const values = columns.map(({ field }) => fields.get(field) ?? []);
      for (let start = 0; start < count; start += BATCH_ROWS) {
        const rows = Array.from({ length: Math.min(BATCH_ROWS, count - start) }, (_, at) => toRow(values, start + at));
        const filled = rows.filter(({ cells }) => cells.some(Boolean));
        if (filled.length > 0) yield filled;
      }
    }
  } catch (error) {
    throw damaged(source.path, 'Parquet file', error);
  }
}

async function checkTrailer(file: Seekable, path: string): Promise<void> {
  const trailer = Buffer.from(await file.read(Math.max(0, file.size - TRAILER_BYTES), TRAILER_BYTES));
  if (!trailer.toString('latin1').endsWith('PAR1')) throw new Error('its footer is missing');
  const length = trailer.readUInt32LE();
  if (length > MAX_FOOTER_BYTES && length < file.size) {
    const limit = `${MAX_FOOTER_BYTES / MIB} MiB`;
    throw new InputError(`${path} has a footer over the limit of ${limit}. Write it with larger row groups.`);
  }
}

/** Numbers the rows across groups, and counts their text: one entry of a dictionary can fill any number of cells. */
function rowWriter(columns: ParquetColumn[], source: Source): (values: ArrayLike<unknown>[], at: number) => Row {
  let [line, characters] = [0, 0];
  return (values, at) => {
    const cells = columns.map((column, which) => column.text(values[which][at], line));
    const length = cells.reduce((sum, cell) => sum + cell.length, 0);
    line++;
    if (length > MAX_LINE_LENGTH) {
      const limit = counted(MAX_LINE_LENGTH, 'character');
      throw lineError(source.path, line, `the row is longer than the limit of ${limit}. Keep fewer columns.`);
    }
    characters += length;
    if (characters > source.maxBytes) throw tooLarge(source);
    return { line, cells };
  };
}
