import { listen } from '../page.js';
import type { DeviceStorage } from './storage.js';

const DATABASE = 'hushrec';
const STORE = 'state';

/**
 * The default in a browser. The database is opened on first use, and again if the browser has closed it. Opening it
 * creates it, so with `isCreatedLate` only a write does that.
 */
export function indexedDbStorage(isCreatedLate = false): DeviceStorage & { close(): void } {
  let opening: Promise<IDBDatabase> | undefined;
  let listing: Promise<IDBDatabaseInfo[]> | undefined;

  async function ifPresent<T>(act: () => Promise<T>): Promise<T | undefined> {
    if (opening || !isCreatedLate || !indexedDB.databases) return act();
    const databases = await (listing ??= indexedDB.databases().finally(() => (listing = undefined)));
    return databases.some(({ name }) => name === DATABASE) ? act() : undefined;
  }

  function close(): void {
    void opening?.then(
      (database) => database.close(),
      () => {},
    );
    opening = undefined;
  }

  function open(): Promise<IDBDatabase> {
    return new Promise((resolve, reject) => {
      const request = indexedDB.open(DATABASE, 1);
      request.onupgradeneeded = () => request.result.createObjectStore(STORE);
      request.onsuccess = () => resolve(Object.assign(request.result, { onversionchange: close, onclose: close }));
      request.onerror = () => reject(request.error);
      request.onblocked = () => reject(new Error('another tab is blocking the database'));
    });
  }

  /** A browser may lose the connection without saying so. A transaction that failed has changed nothing. */
  function transact<T>(...request: Parameters<typeof attempt<T>>): Promise<T> {
    const tried = (opening ??= open());
    return attempt(...request).catch((error?: DOMException) => {
      if (!/^(InvalidState|Unknown)Error$/.test(String(error?.name))) throw error;
      if (opening === tried) close();
      return attempt(...request);
    });
  }

  /** Resolves when the transaction has committed, with the result of the request that `start` makes. */
  async function attempt<T>(
    key: string,
    mode: IDBTransactionMode,
    start: (store: IDBObjectStore, fail: (error: unknown) => void) => IDBRequest<T>,
  ): Promise<T> {
    const database = await (opening ??= open()).catch((error) => {
      opening = undefined;
      throw error;
    });
    let unwatch: (() => void) | undefined;
    return new Promise<T>((resolve, reject) => {
      // A charge has to survive a power cut. A rating need not wait for the disk.
      const transaction = database.transaction(STORE, mode, {
        durability: key.endsWith(':ledger') ? 'strict' : 'relaxed',
      });
      const request = start(transaction.objectStore(STORE), (error) => {
        reject(error);
        transaction.abort();
      });
      // A frozen page cannot finish it, and Chromium evicts a cached page that is in another's way. It is tried again on return.
      unwatch = listen({
        freeze() {
          try {
            transaction.abort();
          } catch {
            // It is being committed already.
          }
        },
      });
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = () => reject(transaction.error ?? new DOMException('frozen', 'InvalidStateError'));
    }).finally(() => unwatch?.());
  }

  return {
    get: (key) => ifPresent(() => transact(key, 'readonly', (store) => store.get(key))),
    set: async (key, value) => void (await transact(key, 'readwrite', (store) => store.put(value, key))),
    remove: (key) => ifPresent(() => transact(key, 'readwrite', (store) => store.delete(key))),
    update: (key, change) =>
      transact(key, 'readwrite', (store, fail) => {
        const reading = store.get(key);
        reading.onsuccess = () => {
          try {
            store.put(change(reading.result), key);
          } catch (error) {
            fail(error);
          }
        };
        return reading;
      }),
    close,
  };
}
