import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { decodeWholeModel, partsOfWhole } from '@hushrec/shared/compat';
import { decodeModel, encodeModel, type Model, type Parts, readParts } from '@hushrec/shared/parameters';
import type { PartialSum } from '@hushrec/shared/privacy';
import { type Closing, digest, FileStore, type Plan } from '@hushrec/shared/protocol';
import type { Release } from '@hushrec/shared/training';
import { native } from '../native-crypto.js';
import { manifestIn, type StoredModel } from '../store/models.js';

export interface FrozenRound {
  plan: Plan;
  round: number;
  sums: PartialSum[];
  /** As stored: JSON. Bytes cross to another thread at once, where a million objects would hold up requests. */
  catalogue: Uint8Array;
  model: Uint8Array;
  memory: Uint8Array;
  live?: LiveFacts;
}

/** What a live round's sum is read with. */
export interface LiveFacts extends Omit<Release, 'estimates' | 'reports'> {
  /** The round's latest model, without its own bytes. */
  model: Omit<StoredModel, 'bytes'>;
  /** If the sum is one window's: which release this is, and the most weight that any query's sum can hold. */
  window?: Closing & { mostWeight: number };
}

export function storedModel(model: Model): StoredModel {
  const bytes = encodeModel(model);
  // Throws on anything that a device would refuse, such as a number that is not finite.
  modelFrom(bytes);
  return { digest: digest(bytes, native), bytes };
}

export const modelFrom = rememberingLast(decodeModel);

export function filesOf(...models: (StoredModel | undefined)[]): FileStore {
  const files = new FileStore(native);
  for (const model of models) for (const [name, bytes] of model?.files ?? []) files.set(name, bytes);
  return files;
}

let latest: { digest: string; parts: Parts } | undefined;

/** The next job usually starts from the same model, or from one that shares most of its files. */
export function partsFrom(model: StoredModel): Parts {
  if (latest?.digest === model.digest) return latest.parts;
  const manifest = manifestIn(model.bytes);
  const parts = manifest
    ? readParts(manifest, filesOf(model), latest?.parts)
    : partsOfWhole(decodeWholeModel(model.bytes));
  latest = { digest: model.digest, parts };
  return parts;
}

const serialised = new WeakMap<CatalogueItem[], Uint8Array>();

export function catalogueBytes(items: CatalogueItem[]): Uint8Array {
  const bytes = serialised.get(items) ?? Buffer.from(JSON.stringify(items));
  serialised.set(items, bytes);
  return bytes;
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
