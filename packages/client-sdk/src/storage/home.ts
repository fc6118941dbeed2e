import type { RecommenderOptions } from '../api.js';
import { newQueue } from '../queue.js';
import { indexedDbStorage } from './indexed-db.js';
import { canLock } from './lock.js';
import { memoryStorage, type DeviceStorage } from './storage.js';

/** Where one recommender lives: its storage, its keys' prefix, and its line to other tabs. */
export interface Home {
  storage: DeviceStorage;
  prefix: string;
  /** False when the ledger would vanish with the process, or two tabs could overwrite each other's charges. */
  isSafeForBudget: boolean;
  tellOthers(): void;
  close(): void;
}

export function openHome(
  { storage, name = 'default' }: Pick<RecommenderOptions, 'storage' | 'name'>,
  onOthersChange: () => Promise<void>,
): Home {
  const prefix = `hushrec:${name}:`;
  if (storage || !('indexedDB' in globalThis)) {
    const isSafeForBudget = storage !== undefined && canLock(storage);
    return { storage: storage ?? memoryStorage(), prefix, isSafeForBudget, tellOthers() {}, close() {} };
  }
  const database = indexedDbStorage();
  let channel = typeof BroadcastChannel === 'undefined' ? undefined : new BroadcastChannel(prefix);
  // A burst of messages leads to one more reading after the current one, and not to one each.
  const inTurn = newQueue();
  let isWaiting = false;
  channel?.addEventListener('message', () => {
    if (isWaiting) return;
    isWaiting = true;
    inTurn(() => {
      isWaiting = false;
      return onOthersChange();
    }).catch(() => {});
  });
  return {
    storage: database,
    prefix,
    isSafeForBudget: true,
    tellOthers: () => channel?.postMessage(0),
    close() {
      channel?.close();
      channel = undefined;
      database.close();
    },
  };
}
