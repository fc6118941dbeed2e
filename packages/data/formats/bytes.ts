import { createReadStream, existsSync } from 'node:fs';
import { type FileHandle, open, stat, unlink, writeFile } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError } from '@hushrec/shared/errors';
import { MAX_CONTAINER_DEPTH } from '../limits.js';
import { allowanceFor, bomb, type Opening, PART_MARK, refusePart, type Seekable, tooLarge } from './container.js';
import type { Source } from './options.js';
import { peek, type TableReader } from './table.js';

const HEAD_BYTES = 512;
const GZIP_SIGNATURE = '\x1f\x8b';
/** An archive with files, an empty one, and one that was to be split but fitted in one piece. */
const ZIP_SIGNATURES = ['PK\x03\x04', 'PK\x05\x06', 'PK00PK\x03\x04'];
/** With the byte that opens a page or, if there are no rows, the footer: "PAR1" alone could be an id. */
const PARQUET_SIGNATURE = 'PAR1\x15';
const UNPACK = 'Unpack it first; only gzip and zip are read directly.';
const EXPORT = 'Export the table as CSV.';

const FOREIGN_FORMATS = [
  {
    signature: '\xd0\xcf\x11\xe0',
    advice: 'is an old Excel workbook (.xls), or one with a password. Save it as .xlsx with no password, or as CSV.',
  },
  { signature: '7z\xbc\xaf', advice: `is a 7z archive. ${UNPACK}` },
  { signature: 'Rar!\x1a', advice: `is a RAR archive. ${UNPACK}` },
  { signature: 'PK\x07\x08', advice: `is one piece of a split zip archive. ${UNPACK}` },
  { signature: 'SQLite format 3\0', advice: `is an SQLite database. ${EXPORT}` },
  { signature: '%PDF-', advice: `is a PDF. ${EXPORT}` },
  { signature: 'BZh91AY', advice: `is compressed with bzip2. ${UNPACK}` },
  { signature: '\xfd7zXZ', advice: `is compressed with xz. ${UNPACK}` },
  { signature: '\x28\xb5\x2f\xfd', advice: `is compressed with zstd. ${UNPACK}` },
  { signature: 'ustar\0', offset: 257, advice: `is a tar archive. ${UNPACK}` },
  { signature: 'ustar  \0', offset: 257, advice: `is a tar archive. ${UNPACK}` },
];

export interface FileBytes {
  /** The first bytes, one character each. */
  head: string;
  chunks: AsyncIterable<Buffer>;
  opening: Opening;
  /** Set for a workbook or a Parquet file, which has cells in place of text. */
  readCells?: (reader: TableReader) => Promise<void>;
}

type BytesHandler = (bytes: FileBytes) => Promise<void>;

/** Hands `read` the file's bytes, unpacked if gzipped or zipped, and closes the file however reading ends. */
export async function withFileBytes(source: Source, read: BytesHandler): Promise<void> {
  const closing = new AbortController();
  try {
    const { path, part } = splitPath(source.path);
    const status = await stat(path);
    if (status.isDirectory()) throw new InputError(`${source.path} is a directory. Name a file inside it.`);
    if (status.size > source.maxBytes) throw tooLarge(source);
    const opening: Opening = { source, part, allowance: status.isFile() ? allowanceFor(status.size) : Infinity };
    const stream = createReadStream(path, { signal: closing.signal });
    await unwrap({ stream, depth: 0, path: status.isFile() ? path : undefined }, opening, read);
  } catch (error) {
    throw explain(error, source.path);
  } finally {
    closing.abort();
  }
}

/** A file's own name may hold the mark too, so the longest path that exists is the file. */
function splitPath(whole: string): { path: string; part?: string } {
  if (existsSync(whole)) return { path: whole };
  for (let at = whole.lastIndexOf(PART_MARK); at > 0; at = whole.lastIndexOf(PART_MARK, at - 1)) {
    if (existsSync(whole.slice(0, at))) return { path: whole.slice(0, at), part: whole.slice(at + 1) };
  }
  return { path: whole };
}

interface Layer {
  stream: AsyncIterable<Buffer>;
  /** How many containers are around it. */
  depth: number;
  /** Set if these bytes are a file on disk. */
  path?: string;
}

/** Each format's library is loaded only when such a file is met. */
async function unwrap({ stream, depth, path }: Layer, opening: Opening, read: BytesHandler): Promise<void> {
  const { source } = opening;
  if (depth > MAX_CONTAINER_DEPTH) throw new InputError(`${source.path} is packed too many times. Unpack it first.`);
  const start = await peek(withinLimit(stream, opening), (first) => Buffer.concat(first).length >= HEAD_BYTES);
  const [head, chunks] = [Buffer.concat(start.head).toString('latin1', 0, HEAD_BYTES), start.whole];
  if (head.startsWith(GZIP_SIGNATURE)) {
    return unwrap({ stream: gunzip(chunks, source.path), depth: depth + 1 }, opening, read);
  }
  if (ZIP_SIGNATURES.some((signature) => head.startsWith(signature))) {
    const { chooseEntry, findWorkbook, openZip } = await import('./zip.js');
    return withSeekable(path ?? chunks, async (file) => {
      const entries = await openZip(file, opening);
      const workbook = findWorkbook(entries, source.path);
      if (workbook) {
        const { readWorkbook } = await import('./xlsx/table.js');
        return read({ head, chunks, opening, readCells: (reader) => readWorkbook(entries, workbook, reader, opening) });
      }
      const { entry, part } = chooseEntry(entries, opening);
      return entry.withBytes((inner) => unwrap({ stream: inner, depth: depth + 1 }, { ...opening, part }, read));
    });
  }
  const foreign = FOREIGN_FORMATS.find(({ signature, offset }) => head.startsWith(signature, offset));
  if (foreign) throw new InputError(`${source.path} ${foreign.advice}`);
  if (!head.startsWith(PARQUET_SIGNATURE)) return read({ head, chunks, opening });
  refusePart(opening);
  const { readParquet } = await import('./parquet/table.js');
  return withSeekable(path ?? chunks, (file) =>
    read({ head, chunks, opening, readCells: (reader) => readParquet(file, reader, opening) }),
  );
}

async function* gunzip(packed: AsyncIterable<Buffer>, path: string): AsyncGenerator<Buffer> {
  const unpacker = createGunzip({ chunkSize: 2 ** 16 });
  // A failure anywhere in the pipeline also ends the loop below, with the same error.
  pipeline(packed, unpacker, () => {});
  let unpackedBytes = 0;
  for await (const chunk of unpacker as AsyncIterable<Buffer>) {
    unpackedBytes += chunk.length;
    if (unpackedBytes > allowanceFor(unpacker.bytesWritten)) throw bomb(path);
    yield chunk;
  }
}

async function* withinLimit(chunks: AsyncIterable<Buffer>, { source, allowance }: Opening): AsyncGenerator<Buffer> {
  let bytes = 0;
  for await (const chunk of chunks) {
    bytes += chunk.length;
    if (bytes > source.maxBytes) throw tooLarge(source);
    if (bytes > allowance) throw bomb(source.path);
    yield chunk;
  }
}

function explain(error: unknown, path: string): unknown {
  if (!(error instanceof Error)) return error;
  const { code, syscall, message } = error as NodeJS.ErrnoException;
  if (code === 'ENOENT' || code === 'ENOTDIR') return new InputError(`${path} does not exist. Check the path.`);
  if (code === 'EACCES') return new InputError(`${path} may not be read by this user. Check its permissions.`);
  if (code?.startsWith('Z_')) return new InputError(`${path} is a damaged gzip file (${message}). Copy it again.`);
  return syscall ? new InputError(`${path} cannot be read (${message}).`) : error;
}

/** Opens a file, or a copy of a stream: a pipe or a packed file cannot be read out of order. */
async function withSeekable(
  from: string | AsyncIterable<Buffer>,
  use: (file: Seekable) => Promise<void>,
): Promise<void> {
  const path = typeof from === 'string' ? from : join(tmpdir(), `hushrec-${randomUUID()}`);
  const handle = await (typeof from === 'string' ? open(path) : open(path, 'wx+', 0o600));
  try {
    if (typeof from !== 'string') {
      // The copy holds people's histories. With no name, it is gone however the process ends.
      await unlink(path);
      await writeFile(handle, from);
    }
    await use(seekable(handle, (await handle.stat()).size));
  } finally {
    await handle.close();
  }
}

function seekable(handle: FileHandle, size: number): Seekable {
  async function read(offset: number, length: number): Promise<Uint8Array<ArrayBuffer>> {
    // A damaged index may ask for anything.
    if (!(offset >= 0 && length >= 0)) throw new RangeError('an offset is outside the file');
    const bytes = new Uint8Array(Math.max(0, Math.min(length, size - offset)));
    for (let filled = 0; filled < bytes.length;) {
      const { bytesRead } = await handle.read(bytes, filled, bytes.length - filled, offset + filled);
      if (bytesRead === 0) throw new RangeError('the file shrank while it was read');
      filled += bytesRead;
    }
    return bytes;
  }
  return { size, read };
}
