import * as v from 'valibot';
import { whole } from '@hushrec/shared/encoding';
import { MAX_FILES_BYTES } from '@hushrec/shared/parameters';
import type { HushrecError } from '../errors.js';
import { withLock } from './lock.js';
import { guarded, Slot } from './slot.js';
import type { DeviceStorage } from './storage.js';

/** Under a mebibyte, which is all that some Android devices read back as one value. */
const PIECE_CHARACTERS = 1e6;
/** A byte takes at most two characters in storage. The last piece is for the manifest. */
const MOST_PIECES = Math.ceil((2 * MAX_FILES_BYTES) / PIECE_CHARACTERS) + 1;
/** Lists the caches of every `name`, since one user's model can be in another's way. */
const LIST_KEY = 'hushrec:caches';
/** Not the list's key, whose own lock is taken inside this one. */
const LOCK = 'hushrec:cache';

/** Earlier versions stored the whole model as the first piece, with no count and no second set of keys. */
const pieceSchema = v.nullable(
  v.object({ digest: v.string(), bytes: v.string(), pieces: v.optional(whole(1)), set: v.optional(whole(0, 1)) }),
);
type Piece = v.InferOutput<typeof pieceSchema>;

/**
 * A model as text, kept in pieces for as long as nothing else needs its room. The first piece says which of two sets
 * of keys holds the others. It is written last, so an update that is cut off leaves the earlier model whole.
 */
export class Cache {
  constructor(
    private readonly storage: DeviceStorage,
    private readonly key: string,
  ) {}

  /** Null if a piece is missing or of another model. */
  async read(): Promise<Piece> {
    const first = await this.slot(0).read();
    if (!first) return null;
    const count = Math.min(first.pieces ?? 1, MOST_PIECES) - 1;
    const later = await Promise.all(Array.from({ length: count }, (_, i) => this.slot(i + 1, first.set).read()));
    if (later.some((piece) => piece?.digest !== first.digest)) return null;
    return { ...first, bytes: [first, ...later].map((piece) => piece?.bytes).join('') };
  }

  /** Replaces what it held, or with no `bytes` only erases that. If the model does not fit even alone, nothing is left. */
  write(digest = '', bytes = ''): Promise<void> {
    const { storage, key } = this;
    const texts = inPieces(bytes);
    const pieces = texts.length;
    return withLock(LOCK, async () => {
      if (!bytes) return void (await erase(storage, key));
      const earlier = await this.slot(0)
        .read()
        .catch(() => null);
      const set = earlier ? 1 - (earlier.set ?? 0) : 0;
      const write = async (): Promise<void> => {
        await listOf(storage).update((keys) => keys.includes(key) || keys.push(key));
        for (let i = pieces - 1; i >= 0; i--) await this.slot(i, set).write({ digest, bytes: texts[i], pieces, set });
        await erase(storage, key, [1 - set]);
      };
      const eraseIfFull = async (error: HushrecError): Promise<void> => {
        if (error.code !== 'storage-full') throw error;
        await erase(storage, key);
      };
      await write().catch(async (error) => {
        await eraseIfFull(error);
        await write().catch((again) => eraseIfFull(again).then(() => Promise.reject(again)));
      });
    });
  }

  private slot(index: number, set = 0): Slot<Piece> {
    return new Slot(this.storage, pieceKey(this.key, index, set), pieceSchema, () => null);
  }
}

/** Erases every cache, and does the write before any can come back. Earlier versions listed none, hence `prefix`. */
export function inPlaceOfCaches(storage: DeviceStorage, prefix: string, write: () => Promise<void>): Promise<void> {
  return withLock(LOCK, async () => {
    const listed = await listOf(storage)
      .read()
      .catch(() => []);
    for (const key of new Set([`${prefix}model:large`, `${prefix}catalogue:large`, ...listed]))
      await erase(storage, key);
    return write();
  });
}

/** A catalogue's line feeds and quotes take two characters each in storage, so a piece is shorter by their number. */
function inPieces(text: string): string[] {
  const pieces: string[] = [];
  for (let start = 0; start < text.length;) {
    const longest = text.slice(start, start + PIECE_CHARACTERS);
    const escapes = JSON.stringify(longest).length - '""'.length - longest.length;
    pieces.push(text.slice(start, (start += PIECE_CHARACTERS - Math.min(escapes, PIECE_CHARACTERS / 2))));
  }
  return pieces;
}

function listOf(storage: DeviceStorage): Slot<string[]> {
  return new Slot(storage, LIST_KEY, v.array(v.string()), () => []);
}

function pieceKey(key: string, index: number, set: number): string {
  return index ? `${key}:${set ? 'b' : ''}${index}` : key;
}

/** The later pieces of these sets, or else every piece. It reads nothing, so it also finds those that are unreadable. */
function erase(storage: DeviceStorage, key: string, sets?: number[]): Promise<unknown> {
  const later = (sets ?? [0, 1]).flatMap((set) =>
    Array.from({ length: MOST_PIECES }, (_, i) => pieceKey(key, i + 1, set)),
  );
  return guarded(() => Promise.all([...(sets ? [] : [key]), ...later].map((piece) => storage.remove(piece))));
}
