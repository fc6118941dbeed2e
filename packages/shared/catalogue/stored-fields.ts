import { fromBase64, toBase64 } from '../encoding/base64.js';
import { InputError } from '../errors.js';
import type { CatalogueItem } from './item.js';

// The server's side: the compact forms in which it keeps descriptions and vectors, of which it may have a million.

/** A text says what it is about at its start, so only this many characters are kept. */
export const MAX_DESCRIPTION_LENGTH = 500;

/** Cut between words, where the text has any. */
export function storedDescription(text: string): string {
  const plain = text.replace(/\s+/g, ' ').trim();
  if (plain.length <= MAX_DESCRIPTION_LENGTH) return plain;
  const space = plain.lastIndexOf(' ', MAX_DESCRIPTION_LENGTH);
  const kept = plain.slice(0, space > MAX_DESCRIPTION_LENGTH / 2 ? space : MAX_DESCRIPTION_LENGTH);
  // A copy, since a slice would keep the whole text in memory.
  return JSON.parse(JSON.stringify(kept));
}

/** Only a vector's direction counts, so it is scaled to signed bytes, which are written in base64. */
export function packVector(numbers: ArrayLike<number>): string {
  let largest = 0;
  for (let i = 0; i < numbers.length; i++) largest = Math.max(largest, Math.abs(numbers[i]));
  const bytes = new Int8Array(numbers.length);
  for (let i = 0; i < numbers.length; i++) bytes[i] = Math.round(127 * (numbers[i] / largest));
  return toBase64(new Uint8Array(bytes.buffer));
}

export function unpackVector(vector: string): Int8Array {
  return new Int8Array(fromBase64(vector).buffer);
}

export function vectorLength(vector: string): number {
  const padded = vector.indexOf('=', vector.length - 2);
  return ((padded < 0 ? vector.length : padded) * 3) >> 2;
}

/** Throws unless the item's vector, if it has one, is as long as those of the catalogue's other items. */
export function checkVectorLength(item: CatalogueItem, items: CatalogueItem[]): void {
  const other = item.vector && items.find(({ id, vector }) => vector && id !== item.id);
  if (!item.vector || !other || !other.vector) return;
  const [length, expected] = [vectorLength(item.vector), vectorLength(other.vector)];
  if (length === expected) return;
  throw new InputError(
    `The vector of item ${JSON.stringify(item.id)} has ${length} numbers, but that of ${JSON.stringify(other.id)} has ${expected}. Make every vector with the same model. To change the model, replace the whole catalogue.`,
  );
}
