import { Readable } from 'node:stream';
import type { ReadableStream } from 'node:stream/web';
import { configure, type FileEntry, Reader, ZipReader } from '@zip.js/zip.js';
import { InputError } from '@hushrec/shared/errors';
import { MAX_ZIP_ENTRIES } from '../limits.js';
import { counted, listed, quote } from '../messages.js';
import { allowanceFor, bomb, damaged, howToChoose, type Opening, PART_MARK, type Seekable } from './container.js';

/** Stored, Deflate, and the Deflate64 that Windows uses for large files. */
const READABLE_METHODS = [0, 8, 9];
/** A chunk is inflated whole before its size is checked, so this bounds what a bomb with a false size can take. */
const PACKED_CHUNK_BYTES = 2 ** 14;
/** The text readers sample a number of chunks, and expect them to be about this long. */
const UNPACKED_CHUNK_BYTES = 2 ** 16;

// Node's own DecompressionStream runs hundreds of megabytes ahead of a slow reader.
configure({ useWebWorkers: false, useCompressionStream: false, chunkSize: PACKED_CHUNK_BYTES });

export interface ZipEntry {
  name: string;
  /** Unpacked. Reading fails if there is more. */
  size: number;
  /** Unpacks for as long as `use` runs. */
  withBytes<Result>(use: (chunks: AsyncIterable<Buffer>) => Promise<Result>): Promise<Result>;
}

class SeekableReader extends Reader<Seekable> {
  constructor(private readonly file: Seekable) {
    super(file);
    this.size = file.size;
  }

  override readUint8Array(offset: number, length: number): Promise<Uint8Array<ArrayBuffer>> {
    return this.file.read(offset, length);
  }
}

/** The archive's files, without its folders. */
export async function openZip(file: Seekable, opening: Opening): Promise<ZipEntry[]> {
  const { path } = opening.source;
  const entries: ZipEntry[] = [];
  let seen = 0;
  try {
    // No name is ever used as a path, so none is unsafe.
    const archive = new ZipReader(new SeekableReader(file), { filenameValidation: 'tolerant' });
    for await (const entry of archive.getEntriesGenerator()) {
      if (++seen > MAX_ZIP_ENTRIES) {
        const limit = counted(MAX_ZIP_ENTRIES, 'file');
        throw new InputError(`${path} holds more than the limit of ${limit}. Unpack it, and name the one to read.`);
      }
      if (entry.directory) continue;
      entries.push({
        // PowerShell writes backslashes, and macOS writes accents apart from their letters.
        name: entry.filename.replaceAll('\\', '/').normalize(),
        size: entry.uncompressedSize,
        withBytes: (use) => withEntryBytes(entry, opening, use),
      });
    }
  } catch (error) {
    throw damaged(path, 'zip archive or workbook', error);
  }
  return entries;
}

function refuseUnreadable(entry: FileEntry, { source: { path }, allowance }: Opening): void {
  const name = quote(entry.filename);
  if (entry.encrypted) throw new InputError(`${path}: ${name} is encrypted. Unpack it first, with its password.`);
  if (!READABLE_METHODS.includes(entry.compressionMethod)) {
    throw new InputError(`${path}: ${name} is compressed by a method other than Deflate. Unpack it first.`);
  }
  if (entry.uncompressedSize > Math.min(allowance, allowanceFor(entry.compressedSize))) {
    throw bomb(path, 'unpack it first, or save a workbook as CSV');
  }
}

async function withEntryBytes<Result>(
  entry: FileEntry,
  opening: Opening,
  use: (chunks: AsyncIterable<Buffer>) => Promise<Result>,
): Promise<Result> {
  refuseUnreadable(entry, opening);
  const chunks = unpack(entry, opening.source.path);
  return use(chunks).finally(() => chunks.return(undefined));
}

async function* unpack(entry: FileEntry, path: string): AsyncGenerator<Buffer> {
  const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>();
  const unpacked = Readable.fromWeb(readable as ReadableStream);
  const written = entry.getData(writable, { checkCrc32: true });
  // A failure before the first byte leaves the stream open, so it is ended here.
  written.catch((error: Error) => unpacked.destroy(error));
  try {
    let size = 0;
    for await (const chunk of unpacked as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > entry.uncompressedSize) throw new Error('a file is larger than its entry says');
      for (let at = 0; at < chunk.length; at += UNPACKED_CHUNK_BYTES)
        yield chunk.subarray(at, at + UNPACKED_CHUNK_BYTES);
    }
    await written;
  } catch (error) {
    throw damaged(path, 'zip archive or workbook', error);
  }
}

/** What desktops, Office and Spark leave beside a file. */
const SYSTEM_FILE = /(^|\/)(__MACOSX\/|\.[^./]|~\$|(thumbs\.db|desktop\.ini|_SUCCESS|_(common_)?metadata)$)/i;
const DOCUMENTATION = /(^|\/)(read[ _-]?me[^/]*|(licen[cs]e|copying|notice|changelog|citation)s?(\.(txt|cff))?)$/i;
const NOT_A_TABLE = /\.(md|rst|pdf|html?|rtf|docx?|png|jpe?g|gif|webp|svg|url|md5|sha\d+)$/i;

/** The workbook's main part, if the archive is a workbook. */
export function findWorkbook(entries: ZipEntry[], path: string): ZipEntry | undefined {
  const find = (wanted: string): ZipEntry | undefined => entries.find(({ name }) => name.toLowerCase() === wanted);
  const refuse = (what: string): InputError => new InputError(`${path} is ${what}. Save the sheet as .xlsx or CSV.`);
  if (find('mimetype') && find('content.xml')) throw refuse('an OpenDocument file (.ods)');
  if (find('xl/workbook.bin')) throw refuse('a binary Excel workbook (.xlsb)');
  if (find('index/document.iwa')) throw refuse('a Numbers document');
  if (find('word/document.xml')) throw new InputError(`${path} is a Word document. Export the table as CSV.`);
  return entries.find(({ name }) => /^\/?xl\/workbook\d*\.xml$/i.test(name));
}

/** The file that the path names, or else the only one of data. `part` is what the path names inside that file. */
export function chooseEntry(entries: ZipEntry[], opening: Opening): { entry: ZipEntry; part?: string } {
  const { path, notes } = opening.source;
  const files = entries.filter(({ name }) => !SYSTEM_FILE.test(name));
  const data = files.filter(({ name, size }) => size > 0 && !DOCUMENTATION.test(name) && !NOT_A_TABLE.test(name));
  const names = data.map(({ name }) => name);
  const named = opening.part === undefined ? undefined : findNamed(files, opening.part);
  if (named) return named;
  if (data.length === 0) {
    const others = files.length > 0 ? `, only ${listed(files.map(({ name }) => name))}` : '';
    throw new InputError(`${path} is a zip archive with no data file${others}. Check the export that made it.`);
  }
  if (data.length > 1) {
    const problem = opening.part === undefined ? '' : `does not name one file: the archive `;
    const holds = `holds ${counted(data.length, 'data file')}: ${listed(names)}.`;
    throw new InputError(`${path} ${problem}${holds} ${howToChoose(opening, names[0])}`);
  }
  const others = files.filter((file) => file !== data[0]).map(({ name }) => name);
  const note = `${path}: read ${quote(names[0])}, and not ${listed(others)}.`;
  if (others.length > 0 && !notes.includes(note)) notes.push(note);
  return { entry: data[0], part: opening.part };
}

/** The folders may be left out, if only one file has the name. */
function findNamed(files: ZipEntry[], typed: string): { entry: ZipEntry; part?: string } | undefined {
  const pieces = typed.split(PART_MARK);
  for (let count = pieces.length; count > 0; count--) {
    const wanted = pieces.slice(0, count).join(PART_MARK).replaceAll('\\', '/').normalize();
    const exact = files.filter(({ name }) => name === wanted);
    const found = exact.length > 0 ? exact : files.filter(({ name }) => name.endsWith(`/${wanted}`));
    if (found.length === 1) return { entry: found[0], part: pieces.slice(count).join(PART_MARK) || undefined };
  }
  return undefined;
}
