import { newQueue } from '@hushrec/shared/queue';
import type { RecommenderOptions } from '../api.js';
import { indexedDbStorage } from './indexed-db.js';
import { canLock } from './lock.js';
import { withPrecedence } from './precedence.js';
import { fromAsyncStorage, memoryStorage, type DeviceStorage } from './storage.js';

/** Where one recommender lives: its storage, its keys' prefix, and its line to other tabs. */
export interface Home {
  storage: DeviceStorage;
  /** For what a closing page writes. IndexedDB drops a write that is still waiting behind another when the page goes. */
  immediate: DeviceStorage;
  /** For cached models, which take only the room that is left. */
  forCaches: DeviceStorage;
  prefix: string;
  /** False when the ledger would vanish with the process, or two tabs could overwrite each other's charges. */
  isSafeForBudget: boolean;
  /** Whether room is reserved. Only the simulator does without. */
  isPadded: boolean;
  tellOthers(): void;
  close(): void;
}

export function openHome(
  { storage, name = 'default' }: Pick<RecommenderOptions, 'storage' | 'name'>,
  isPadded: boolean,
  onOthersChange: () => Promise<void>,
): Home {
  const prefix = `hushrec:${name}:`;
  const database = storage || !('indexedDB' in globalThis) ? undefined : indexedDbStorage();
  const mayHaveOthers = (database || 'document' in globalThis) && typeof BroadcastChannel !== 'undefined';
  let channel = mayHaveOthers ? new BroadcastChannel(prefix) : undefined;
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
  const forCaches = storage ?? database ?? memoryStorage();
  const main = withPrecedence(forCaches, prefix);
  return {
    storage: main,
    immediate: (database && pageStorage()) ?? main,
    forCaches,
    prefix,
    isPadded,
    isSafeForBudget: storage ? canLock(storage) : database !== undefined,
    tellOthers: () => channel?.postMessage(0),
    close() {
      channel?.close();
      channel = undefined;
      database?.close();
    },
  };
}

function pageStorage(): DeviceStorage | undefined {
  try {
    return localStorage ? fromAsyncStorage(localStorage) : undefined;
  } catch {
    // A worker has none, and a browser may block it.
    return undefined;
  }
}
