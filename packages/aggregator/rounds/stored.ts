import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { decodeModel, encodeModel, type Model } from '@hushrec/shared/parameters';
import type { PartialSum } from '@hushrec/shared/privacy';
import { digest, type Plan } from '@hushrec/shared/protocol';
import { native } from '../native-crypto.js';
import type { StoredModel } from '../store/models.js';

export interface FrozenRound {
  plan: Plan;
  round: number;
  sums: PartialSum[];
  /** As stored: JSON. Bytes cross to another thread at once, where a million objects would hold up requests. */
  catalogue: Uint8Array;
  model: Uint8Array;
  memory: Uint8Array;
  /** Of a live round: its declared weight in full reports, how long it was open, and its model's digest. */
  live?: { weight: number; days: number; digest: string };
}

export function storedModel(model: Model): StoredModel {
  const bytes = encodeModel(model);
  // Throws on anything that a device would refuse, such as a number that is not finite.
  modelFrom(bytes);
  return { digest: digest(bytes, native), bytes };
}

export const modelFrom = rememberingLast(decodeModel);

export function catalogueBytes(items: CatalogueItem[]): Uint8Array {
  return Buffer.from(JSON.stringify(items));
}

export const catalogueFrom = rememberingLast((bytes): CatalogueItem[] => JSON.parse(new TextDecoder().decode(bytes)));

/** A large catalogue or model is slow to parse, and the next job usually starts from the same one. */
function rememberingLast<T>(parse: (bytes: Uint8Array) => T): (bytes: Uint8Array) => T {
  let last: { bytes: Uint8Array; value: T } | undefined;
  return (bytes) => {
    if (!last || Buffer.compare(last.bytes, bytes) !== 0) last = { bytes, value: parse(bytes) };
    return last.value;
  };
}
