import { InputError } from '@hushrec/shared/errors';
import { GZIP_RATIO_APPLIES_FROM_BYTES, MAX_GZIP_RATIO, MIB } from '../limits.js';
import { quote } from '../messages.js';
import type { Source } from './options.js';

/** As in `export.zip#orders.csv`, `shop.xlsx#Orders` and `shop.json#data.orders`. */
export const PART_MARK = '#';

/** Bytes that can be read in any order, as zip and Parquet need: both keep their index at the end. */
export interface Seekable {
  size: number;
  read(offset: number, length: number): Promise<Uint8Array<ArrayBuffer>>;
}

/** One file being opened, layer by layer. */
export interface Opening {
  source: Source;
  /** The file or sheet that the path names, less the layers already opened. */
  part?: string;
  /** The most that any layer may unpack to, so that nesting does not multiply the ratio. */
  allowance: number;
}

export function allowanceFor(packedBytes: number): number {
  return Math.max(GZIP_RATIO_APPLIES_FROM_BYTES, packedBytes * MAX_GZIP_RATIO);
}

export function bomb(path: string, remedy = 'unpack it first'): InputError {
  return new InputError(
    `${path} unpacks to more than ${MAX_GZIP_RATIO} times its size, which is over the limit. If you trust the file, ${remedy}.`,
  );
}

export function tooLarge({ path, maxBytes }: Source): InputError {
  return new InputError(`${path} is larger than the limit of ${maxBytes / MIB} MiB. Keep fewer rows or columns.`);
}

/** Puts a library's failure into words. The readers' own errors and the system's are left as they are. */
export function damaged(path: string, kind: string, cause: unknown): unknown {
  if (cause instanceof InputError || (cause instanceof Error && 'syscall' in cause)) return cause;
  const reason = quote(cause instanceof Error ? cause.message : String(cause));
  return new InputError(`${path} is a damaged or incomplete ${kind} (${reason}). Copy or export it again.`);
}

/** The remedy for a container with several parts. The path is whole, so that it can be pasted. */
export function howToChoose({ source: { path }, part }: Opening, example: string): string {
  const container = part === undefined ? path : path.slice(0, -(PART_MARK + part).length);
  return `Name one after a ${PART_MARK}, as in "${container}${PART_MARK}${example.replace(/\p{Cc}/gu, '?')}".`;
}

export function refusePart({ source: { path }, part }: Opening): void {
  if (part === undefined) return;
  const problem = 'is not a zip archive, a workbook or a JSON object, so it has no parts to choose from.';
  throw new InputError(`${path} ${problem} Leave out "${PART_MARK}${part}".`);
}
