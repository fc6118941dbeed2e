import type { DeviceStorage } from './storage.js';

const queues = new Map<string, Promise<unknown>>();

/** Runs `work` while no other work of the same name runs, in this context or (with Web Locks) in another tab. */
export function withLock<T>(name: string, work: () => Promise<T>): Promise<T> {
  const locks = globalThis.navigator?.locks;
  if (locks) return locks.request(name, work) as Promise<T>;
  const result = (queues.get(name) ?? Promise.resolve()).then(work, work);
  queues.set(name, result);
  return result;
}

/** Whether a change to this storage is safe from other tabs. Where there is no `location`, there are no tabs. */
export function canLock(storage: DeviceStorage): boolean {
  return Boolean(storage.update ?? globalThis.navigator?.locks) || !/^https?:/.test(globalThis.location?.protocol);
}
