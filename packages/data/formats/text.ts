import { isAscii, isUtf8 } from 'node:buffer';
import { InputError } from '@hushrec/shared/errors';
import { MAX_LINE_LENGTH } from '../limits.js';
import { lineError, quote } from '../messages.js';
import type { FileBytes } from './bytes.js';
import type { Source } from './options.js';

const END_OF_FILE_MARK = '\x1a';

/** The file as text in which every line, the last too, ends with a line feed. Chunks end anywhere. */
export async function* readText(bytes: FileBytes, source: Source): AsyncGenerator<string> {
  const decode = chooseDecoder(bytes.head, source);
  let line = 1;
  let afterReturn = false;
  function tidy(decoded: string): string {
    let text = afterReturn && decoded.startsWith('\n') ? decoded.slice(1) : decoded;
    if (decoded !== '') afterReturn = decoded.endsWith('\r');
    if (text.includes('\r')) text = text.replace(/\r\n?/g, '\n');
    // Files joined end to end keep their marks in the middle.
    text = text.replaceAll('\ufeff', '').replaceAll(END_OF_FILE_MARK, '');
    refuseUnreadable(text, line, source.path);
    line += countLineFeeds(text);
    return text;
  }
  for await (const chunk of bytes.chunks) yield tidy(decode(chunk));
  yield `${tidy(decode())}\n`;
}

function refuseUnreadable(text: string, firstLine: number, path: string): void {
  const isBinary = text.includes('\0');
  const at = text.indexOf(isBinary ? '\0' : UNDECODABLE);
  if (at < 0) return;
  const before = text.slice(0, at);
  const context = quote(`${before.slice(before.lastIndexOf('\n') + 1).slice(-40)}\ufffd`);
  const problem = isBinary
    ? 'this is binary data, not text. Export the table as CSV or JSON Lines.'
    : `the encoding of ${context} is unclear. Save the whole file as UTF-8, or name its encoding with --encoding.`;
  throw lineError(path, firstLine + countLineFeeds(before), problem);
}

function countLineFeeds(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

/** Turns the next bytes into text; is called without bytes at the end. Undecodable bytes come out as `UNDECODABLE`. */
type Decoder = (bytes?: Buffer) => string;

/** A noncharacter, so unlike U+FFFD it cannot be a leftover of damage done before the file was saved. */
const UNDECODABLE = '\uffff';

// Bytes 0x80 to 0x9f. Some releases of Node decode them as control codes, so they are mapped here.
const WINDOWS_1252 = '€\uffff‚ƒ„…†‡ˆ‰Š‹Œ\uffffŽ\uffff\uffff‘’“”•–—˜™š›œ\uffffžŸ';
// Western text has neither long runs of accented letters (another code page) nor UTF-8's pairs (a mixed file).
const NOT_WESTERN = /[\xa1-\xff]{4}|[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]/;

/** What the file marks comes first, then `--encoding`, then UTF-8, then Latin-1 with a note. */
function chooseDecoder(head: string, source: Source): Decoder {
  const declared = source.options.encoding === undefined ? undefined : canonicalEncoding(source.options.encoding);
  if (head.startsWith('\xff\xfe\0\0') || head.startsWith('\0\0\xfe\xff')) {
    throw new InputError(`${source.path} is UTF-32, which is not supported. Save it as UTF-8.`);
  }
  const encoding = markedEncoding(head) ?? declared ?? unmarkedUtf16(head) ?? xmlEncoding(head);
  if (encoding === undefined) return source.options.isHistory ? wordDecoder(source) : utf8Decoder(source);
  if (encoding === 'utf-8') return utf8Decoder();
  if (encoding === 'windows-1252') return (bytes) => fromWindows1252(bytes?.toString('latin1') ?? '');
  const decoder = new TextDecoder(encoding);
  return (bytes) => decoder.decode(bytes, { stream: bytes !== undefined }).replaceAll('\ufffd', UNDECODABLE);
}

function canonicalEncoding(label: string): string {
  try {
    return new TextDecoder(label.replace(/^latin-/i, 'latin').replace(/^utf16/i, 'utf-16')).encoding;
  } catch {
    throw new InputError(
      `--encoding ${quote(label)} is unknown. Try utf-8, utf-16le, latin1, windows-1251 or shift_jis.`,
    );
  }
}

function markedEncoding(head: string): string | undefined {
  if (head.startsWith('\xef\xbb\xbf')) return 'utf-8';
  if (head.startsWith('\xff\xfe')) return 'utf-16le';
  return head.startsWith('\xfe\xff') ? 'utf-16be' : undefined;
}

/** UTF-8 and Latin-1 are left to be detected, since feeds often declare the one and hold the other. */
function xmlEncoding(head: string): string | undefined {
  const label = /^\s*<\?xml[^>]*encoding=["']([\w-]+)/.exec(head)?.[1];
  return label && !/^(utf|iso-8859-1$|windows-1252|latin-?1|us-ascii)/i.test(label)
    ? canonicalEncoding(label)
    : undefined;
}

/** Digits and delimiters are ASCII, so in UTF-16 every other byte of a table is mostly zero. */
function unmarkedUtf16(head: string): string | undefined {
  const zeros = [0, 0];
  for (let at = 0; at < head.length; at++) if (head[at] === '\0') zeros[at % 2]++;
  const [even, odd] = zeros;
  if (Math.max(even, odd) <= head.length / 4 || Math.min(even, odd) > head.length / 32) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/** Given a source to note it on, falls back to Latin-1 if the first bytes outside ASCII are not UTF-8. */
function utf8Decoder(undeclared?: Source): Decoder {
  let found: 'utf-8' | 'latin-1' | undefined = undeclared ? undefined : 'utf-8';
  let held: Buffer = Buffer.alloc(0);
  return (next) => {
    const available = next && held.length === 0 ? next : Buffer.concat(next ? [held, next] : [held]);
    const bytes = next ? available.subarray(0, lastCharacterStart(available)) : available;
    held = available.subarray(bytes.length);
    if (isAscii(bytes)) return bytes.toString('latin1');
    if (found === undefined) {
      found = isUtf8(bytes) || NOT_WESTERN.test(bytes.toString('latin1')) ? 'utf-8' : 'latin-1';
      if (found === 'latin-1') {
        undeclared?.notes.push(
          `${undeclared.path} is not UTF-8 and was read as Latin-1. If that is wrong, add --encoding.`,
        );
      }
    }
    if (found === 'latin-1') return fromWindows1252(bytes.toString('latin1').replace(NOT_WESTERN, UNDECODABLE));
    return isUtf8(bytes) ? bytes.toString() : bytes.toString().replaceAll('\ufffd', UNDECODABLE);
  };
}

/** Takes each run of bytes outside ASCII for UTF-8 or else Latin-1, so that no cell decides how another is read. */
function wordDecoder({ path, notes }: Source): Decoder {
  const note = `${path} is not all UTF-8, and the rest was read as Latin-1. If that is wrong, add --encoding.`;
  let held: Buffer = Buffer.alloc(0);
  return (next) => {
    const available = Buffer.concat(next ? [held, next] : [held]);
    // A run that outgrows a line, at four bytes a character, is let through to be refused.
    const mayGoOn = next !== undefined && held.length <= 4 * MAX_LINE_LENGTH;
    const bytes = mayGoOn ? available.subarray(0, available.findLastIndex((byte) => byte < 0x80) + 1) : available;
    held = available.subarray(bytes.length);
    if (isUtf8(bytes)) return bytes.toString();
    if (!notes.includes(note)) notes.push(note);
    return bytes.toString('latin1').replace(/[\x80-\xff]+/g, (run) => {
      const own = Buffer.from(run, 'latin1');
      return isUtf8(own) ? own.toString() : fromWindows1252(run.replace(NOT_WESTERN, UNDECODABLE));
    });
  };
}

/** Where a character starts that may go on in the next chunk; the length if none does. */
function lastCharacterStart(bytes: Buffer): number {
  for (let at = bytes.length - 1; at >= Math.max(0, bytes.length - 3) && bytes[at] >= 0x80; at--) {
    if (bytes[at] >= 0xc0) return at;
  }
  return bytes.length;
}

function fromWindows1252(latin1: string): string {
  return latin1.replace(/[\x80-\x9f]/g, (character) => WINDOWS_1252[character.charCodeAt(0) - 0x80]);
}
