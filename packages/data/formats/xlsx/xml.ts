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
  open(name: string, attributes: Attributes): void;
  text?(text: string): void;
  close?(name: string): void;
}

/** Parses a part of a workbook, pausing after each chunk. */
export async function* parseXml(chunks: AsyncIterable<Buffer>, on: XmlHandlers, path: string): AsyncGenerator<void> {
  const parser = sax.parser(true, { position: false });
  const local = (name: string): string => name.slice(name.indexOf(':') + 1);
  let [depth, sinceElement] = [0, 0];
  parser.onopentag = ({ name, attributes }: sax.Tag): void => {
    if (++depth > MAX_DEPTH) throw new Error('elements are nested too deeply');
    sinceElement = 0;
    on.open(local(name), attributes as Attributes);
  };
  parser.onclosetag = (name): void => {
    depth--;
    on.close?.(local(name));
  };
  parser.ontext = parser.oncdata = (text): void => on.text?.(text);
  parser.onerror = ({ message }): never => {
    throw new Error(message.split('\n')[0]);
  };
  let decoder: TextDecoder | undefined;
  try {
    for await (const chunk of chunks) {
      decoder ??= new TextDecoder(chunk[0] === 0xff ? 'utf-16le' : chunk[0] === 0xfe ? 'utf-16be' : 'utf-8');
      const text = decoder.decode(chunk, { stream: true });
      sinceElement += text.length;
      if (sinceElement > MAX_LINE_LENGTH) throw new Error('a cell is longer than any spreadsheet allows');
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

/** Gathers a string from its runs of rich text, leaving out the phonetic guides of Japanese. */
export class StringBuilder {
  private value = '';
  private inText = false;
  private inGuide = false;

  open(name: string): void {
    if (name === 'rPh') this.inGuide = true;
    this.inText = !this.inGuide && (name === 't' || name === 'v');
  }

  text(text: string): void {
    if (this.inText) this.value += text;
    if (this.value.length > MAX_LINE_LENGTH) throw new Error('a cell is longer than any spreadsheet allows');
  }

  close(name: string): void {
    if (name === 'rPh') this.inGuide = false;
    this.inText = false;
  }

  take(): string {
    const { value } = this;
    this.value = '';
    if (!value.includes('_x')) return value.trim();
    // Characters that XML cannot hold are written as _x000D_.
    const unescaped = value.replace(/_x([\da-f]{4})_/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
    return unescaped.replace(/\r\n?/g, '\n').trim();
  }
}
