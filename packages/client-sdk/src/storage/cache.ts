import * as v from 'valibot';
import { MAX_MODEL_BYTES, whole } from '@hushrec/shared/protocol';
import { withLock } from './lock.js';
import { guarded, Slot } from './slot.js';
import type { DeviceStorage } from './storage.js';

/** Under a mebibyte, which is all that some Android devices read back as one value. */
const PIECE_CHARACTERS = 1e6;
const MOST_PIECES = Math.ceil((4 * MAX_MODEL_BYTES) / 3 / PIECE_CHARACTERS);
/** Lists the caches of every `name`, since one user's model can be in another's way. */
const LIST_KEY = 'hushrec:caches';
/** Not the list's key, whose own lock is taken inside this one. */
const LOCK = 'hushrec:cache';

/** Earlier releases stored the whole model as the first piece, with no count. */
const pieceSchema = v.nullable(v.object({ digest: v.string(), bytes: v.string(), pieces: v.optional(whole(1)) }));
type Piece = v.InferOutput<typeof pieceSchema>;

/** A model in base64, kept in pieces for as long as nothing else needs its room. */
export class Cache {
  constructor(
    private readonly storage: DeviceStorage,
    private readonly key: string,
  ) {}

  /** Null if a piece is missing or of another model, as after a write that was cut off. */
  async read(): Promise<Piece> {
    const first = await this.slot(0).read();
    for (let i = 1; first && i < (first.pieces ?? 1); i++) {
      const piece = await this.slot(i).read();
      if (piece?.digest !== first.digest) return null;
      first.bytes += piece.bytes;
    }
    return first;
  }

  /** Replaces what it held, or with no `bytes` only erases that. If the model does not fit, nothing is left. */
  write(digest = '', bytes = ''): Promise<void> {
    const { storage, key } = this;
    const pieces = Math.ceil(bytes.length / PIECE_CHARACTERS);
    return withLock(LOCK, async () => {
      await erase(storage, key);
      try {
        if (bytes) await listOf(storage).update((keys) => keys.includes(key) || keys.push(key));
        for (let i = 0; i < pieces; i++)
          await this.slot(i).write({
            digest,
            bytes: bytes.slice(i * PIECE_CHARACTERS, (i + 1) * PIECE_CHARACTERS),
            pieces,
          });
      } catch (error) {
        await erase(storage, key);
        throw error;
      }
    });
  }

  private slot(index: number): Slot<Piece> {
    return new Slot(this.storage, pieceKey(this.key, index), pieceSchema, () => null);
  }
}

/** Erases every cache, and does the write before any can come back. Earlier releases listed none, hence `prefix`. */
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

function listOf(storage: DeviceStorage): Slot<string[]> {
  return new Slot(storage, LIST_KEY, v.array(v.string()), () => []);
}

function pieceKey(key: string, index: number): string {
  return index ? `${key}:${index}` : key;
}

/** It reads nothing, so it also finds pieces that are unreadable or have lost the first. */
function erase(storage: DeviceStorage, key: string): Promise<unknown> {
  return guarded(() => Promise.all(Array.from({ length: MOST_PIECES }, (_, i) => storage.remove(pieceKey(key, i)))));
}
