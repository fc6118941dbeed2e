import sax from 'sax';
import { InputError } from '@hushrec/shared/errors';
import { MAX_HELD_BYTES, MAX_LINE_LENGTH, MIB } from '../../limits.js';
import { damaged } from '../container.js';
import type { ZipEntry } from '../zip.js';

/** The parser keeps every open element, and no workbook nests a quarter as deep. */
const MAX_DEPTH = 64;

export type Attributes = Record<string, string | undefined>;

/** Names come without their prefix, since some writers put `x:row` for `row`. */
export interface XmlHandlers {
  open?(name: string, attributes: Attributes): void;
  close?(name: string): void;
  /** Ends a cell or a shared string, with its runs of rich text joined and the phonetic guides of Japanese left out. */
  value?(text: string): void;
}

/** Parses a part of a workbook, pausing after each chunk. */
export async function* parseXml(chunks: AsyncIterable<Buffer>, on: XmlHandlers, path: string): AsyncGenerator<void> {
  const parser = sax.parser(true, { position: false });
  const local = (name: string): string => name.slice(name.indexOf(':') + 1);
  let [depth, sinceElement, value] = [0, 0, ''];
  let [inText, inGuide] = [false, false];
  parser.onopentag = (tag: sax.Tag): void => {
    if (++depth > MAX_DEPTH) throw new Error('elements are nested too deeply');
    const name = local(tag.name);
    sinceElement = 0;
    inGuide ||= name === 'rPh';
    inText = !inGuide && (name === 't' || name === 'v');
    on.open?.(name, tag.attributes as Attributes);
  };
  parser.onclosetag = (tag): void => {
    const name = local(tag);
    depth--;
    inGuide &&= name !== 'rPh';
    inText = false;
    if (name !== 'c' && name !== 'si') return on.close?.(name);
    on.value?.(unescaped(value).trim());
    value = '';
  };
  parser.ontext = parser.oncdata = (text): void => {
    if (inText) value += text;
  };
  parser.onerror = ({ message }): never => {
    throw new Error(message.split('\n')[0]);
  };
  let decoder: TextDecoder | undefined;
  try {
    for await (const chunk of chunks) {
      decoder ??= new TextDecoder(chunk[0] === 0xff ? 'utf-16le' : chunk[0] === 0xfe ? 'utf-16be' : 'utf-8');
      const text = decoder.decode(chunk, { stream: true });
      sinceElement += text.length;
      if (Math.max(sinceElement, value.length) > MAX_LINE_LENGTH)
        throw new Error('a cell is longer than any spreadsheet allows');
      parser.write(text);
      yield;
    }
    parser.close();
  } catch (error) {
    throw damaged(path, 'workbook', error);
  }
}

/** For the parts whose content is kept in memory. */
export async function parseWhole(entry: ZipEntry | undefined, on: XmlHandlers, path: string): Promise<void> {
  await entry?.withBytes(async (chunks) => {
    if (entry.size > MAX_HELD_BYTES) {
      throw new InputError(`${path} has more than the limit of ${MAX_HELD_BYTES / MIB} MiB of text. Save it as CSV.`);
    }
    for await (const _ of parseXml(chunks, on, path));
  });
}

/** Characters that XML cannot hold are written as _x000D_. */
function unescaped(text: string): string {
  if (!text.includes('_x')) return text;
  return text
    .replace(/_x([\da-f]{4})_/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)))
    .replace(/\r\n?/g, '\n');
}
