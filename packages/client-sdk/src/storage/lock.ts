import { newQueue } from '@hushrec/shared/queue';
import type { DeviceStorage } from './storage.js';

const queues = new Map<string, ReturnType<typeof newQueue>>();
/** A browser that denies a site its storage denies it Web Locks too. */
let areLocksDenied = false;

function webLocks(): LockManager | undefined {
  return areLocksDenied ? undefined : globalThis.navigator?.locks;
}

/** Runs `work` while no other work of the same name runs, in this context or (with Web Locks) in another tab. */
export function withLock<T>(name: string, work: () => Promise<T>): Promise<T> {
  const locks = webLocks();
  let hasBegun = false;
  if (locks) {
    return (locks.request(name, () => ((hasBegun = true), work())) as Promise<T>).catch((error?: DOMException) => {
      if (hasBegun || error?.name !== 'SecurityError') throw error;
      areLocksDenied = true;
      return withLock(name, work);
    });
  }
  const inTurn = queues.get(name) ?? newQueue();
  queues.set(name, inTurn);
  return inTurn(work);
}

/** Whether a change to this storage is safe from other tabs. Outside a web page there are none. */
export function canLock(storage: DeviceStorage): boolean {
  // React Native's development builds have a `location` too.
  const isPage = /^https?:/.test(globalThis.location?.protocol) && globalThis.navigator?.product !== 'ReactNative';
  return Boolean(storage.update ?? webLocks()) || !isPage;
}
