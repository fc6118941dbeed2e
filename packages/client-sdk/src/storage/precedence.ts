import { HushrecError } from '../errors.js';
import { inPlaceOfCaches } from './cache.js';
import { guarded } from './slot.js';
import type { DeviceStorage } from './storage.js';

/** Android's AsyncStorage accepts a longer value, and then cannot read it back. */
export const MOST_VALUE_BYTES = 2e6;

/** The store as the history and the ledger see it: cached models give way, and what is written can be read again. */
export function withPrecedence(storage: DeviceStorage, prefix: string): DeviceStorage {
  const insist = (write: () => Promise<void>): Promise<void> =>
    guarded(write).catch((error: HushrecError) => {
      if (error.code !== 'storage-full') throw error;
      return inPlaceOfCaches(storage, prefix, write);
    });
  const update = storage.update?.bind(storage);
  return {
    get: (key) => storage.get(key),
    remove: (key) => storage.remove(key),
    async set(key, value) {
      // In UTF-8, a character beyond ASCII takes up to three bytes.
      if (value.replace(/[^ -~]/g, '...').length > MOST_VALUE_BYTES)
        throw new HushrecError(
          'storage-full',
          `The stored value "${key}" would grow beyond 2 MB. Shorten the history with remove() or forget().`,
        );
      return insist(() => storage.set(key, value));
    },
    update: update && ((key, change) => insist(() => update(key, change))),
  };
}
