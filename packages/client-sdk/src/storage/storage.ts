/** Where a device keeps its history, its model and its budget. A write must be durable once it resolves. */
export interface DeviceStorage {
  get(key: string): Promise<string | null | undefined>;
  set(key: string, value: string): Promise<void>;
  remove(key: string): Promise<void>;
  /**
   * Optional: reads, changes and writes one key as a single transaction. Without it the SDK takes a lock around `get`
   * and `set`, which covers this JavaScript context and, where Web Locks exist, other tabs.
   */
  update?(key: string, change: (value: string | undefined) => string): Promise<void>;
}

/** Storage that lasts as long as the object does. It is for tests: each new one starts with a full budget. */
export function memoryStorage(): DeviceStorage {
  const values = new Map<string, string>();
  return {
    get: async (key) => values.get(key),
    set: async (key, value) => void values.set(key, value),
    remove: async (key) => void values.delete(key),
    update: async (key, change) => void values.set(key, change(values.get(key))),
  };
}

/** The shape of React Native's AsyncStorage. `localStorage` and many others have it too. */
export interface ItemStore {
  getItem(key: string): Promise<string | null | undefined> | string | null | undefined;
  setItem(key: string, value: string): unknown;
  removeItem(key: string): unknown;
}

/**
 * @example
 * createRecommender({ url, privacy, storage: fromAsyncStorage(AsyncStorage) });
 */
export function fromAsyncStorage(store: ItemStore): DeviceStorage {
  return {
    get: async (key) => store.getItem(key),
    set: async (key, value) => void (await store.setItem(key, value)),
    remove: async (key) => void (await store.removeItem(key)),
  };
}
