import { crc32 } from 'node:zlib';
import type { ColumnMetaData, FileMetaData, RowGroup } from 'hyparquet';
import { parquetHeader } from 'hyparquet/src/column.js';
import { InputError } from '@hushrec/shared/errors';
import { MAX_EVENTS, MAX_HELD_BYTES, MAX_ROW_GROUP_VALUES, MIB } from '../../limits.js';
import { counted } from '../../messages.js';
import { allowanceFor, bomb, type Opening, type Seekable, tooLarge } from '../container.js';

/** Some writers' totals leave out a page header or two. */
const SLACK_BYTES = 2 ** 16;

/** Refuses a file by what its footer declares. A run of equal values takes a few bytes, so values count too. */
export function checkFooter({ row_groups: groups }: FileMetaData, file: Seekable, opening: Opening): void {
  const { source } = opening;
  const sizes = groups.map((group) => {
    const [chunks, rows] = [chunksOf(group), Number(group.num_rows)];
    if (!(rows >= 0) || chunks.some((chunk) => !(chunk.num_values >= rows && chunk.total_uncompressed_size >= 0))) {
      throw new Error('a row group and its columns disagree');
    }
    return { rows, bytes: sum(chunks, 'total_uncompressed_size'), values: sum(chunks, 'num_values') };
  });
  if (Math.max(sum(sizes, 'bytes'), sum(sizes, 'values')) > Math.min(opening.allowance, allowanceFor(file.size))) {
    throw bomb(source.path, 'export it as CSV');
  }
  if (sum(sizes, 'bytes') > source.maxBytes) throw tooLarge(source);
  if (sum(sizes, 'rows') > MAX_EVENTS) {
    throw new InputError(`${source.path} has more than the limit of ${counted(MAX_EVENTS, 'row')}. Remove some rows.`);
  }
  if (sizes.some(({ bytes, values }) => bytes > MAX_HELD_BYTES || values > MAX_ROW_GROUP_VALUES)) {
    const limit = `${MAX_HELD_BYTES / MIB} MiB or ${counted(MAX_ROW_GROUP_VALUES, 'value')}`;
    throw new InputError(
      `${source.path} has a row group over the limit of ${limit}. Write it with smaller row groups.`,
    );
  }
}

/** The library allocates whatever a page's header asks for, so each is first held to the footer and its checksum. */
export async function readCheckedPages(chunk: ColumnMetaData, file: Seekable): Promise<DataView> {
  const maxBytes = Number(chunk.total_uncompressed_size) + SLACK_BYTES;
  const start = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
  const bytes = await file.read(start, Math.min(Number(chunk.total_compressed_size), 2 * maxBytes));
  const reader = { view: new DataView(bytes.buffer), offset: 0 };
  let [values, unpacked] = [0, 0];
  while (reader.offset < bytes.length - 1) {
    const header = parquetHeader(reader);
    const { compressed_page_size: packed, uncompressed_page_size: size, crc } = header;
    const count = (header.data_page_header ?? header.data_page_header_v2)?.num_values ?? 0;
    const entries = header.dictionary_page_header?.num_values ?? 0;
    [values, unpacked] = [values + count, unpacked + size];
    // An entry of a dictionary takes at least a bit.
    const isSound = [packed, size, count, entries].every((number) => number >= 0) && entries <= 8 * size;
    if (!isSound || unpacked > maxBytes) throw new Error('a page is larger than the footer says');
    const page = bytes.subarray(reader.offset, (reader.offset += packed));
    if (crc !== undefined && crc >>> 0 !== crc32(page)) throw new Error('a page fails its checksum');
  }
  if (values !== Number(chunk.num_values)) throw new Error('a column has more or fewer values than the footer says');
  return reader.view;
}

export function chunksOf({ columns }: RowGroup): ColumnMetaData[] {
  return columns.map(({ meta_data: chunk }) => {
    if (!chunk) throw new Error('a column is encrypted or has no description');
    return chunk;
  });
}

function sum<Key extends string>(records: Record<Key, number | bigint>[], key: Key): number {
  return records.reduce((total, record) => total + Number(record[key]), 0);
}
