import type { RecommenderOptions } from '../api.js';
import { indexedDbStorage } from './indexed-db.js';
import { canLock } from './lock.js';
import { withPrecedence } from './precedence.js';
import { memoryStorage, type DeviceStorage, type ItemStore } from './storage.js';
import { joinTabs, type TabListener, type Tabs } from './tabs.js';

/** Where one recommender lives: its storage, its keys' prefix, and its line to other tabs. */
export interface Home {
  storage: DeviceStorage;
  /** For what a closing page writes. IndexedDB drops a write that is still waiting behind another when the page goes. */
  immediate: DeviceStorage;
  /** For cached models, which take only the room that is left. */
  forCaches: DeviceStorage;
  prefix: string;
  /** False when the ledger would vanish with the process, or two tabs could overwrite each other's charges. */
  isSafeForBudget(): boolean;
  /** Whether room is reserved. `central` and the simulator do without. */
  isPadded: boolean;
  /** Whether the app has asked for `store: 'after-consent'`. Events are then stored only while there is consent. */
  waitsForConsent: boolean;
  /** Whether anything else may be stored. With `waitsForConsent` it is false until consent has once been given. */
  isWritable: boolean;
  tellOthers: Tabs['tell'];
  close(): void;
}

export function openHome(
  { storage, store, name = 'default' }: Pick<RecommenderOptions, 'storage' | 'store' | 'name'>,
  isPadded: boolean,
  listener: TabListener,
  pageStore?: ItemStore,
): Home {
  const prefix = `hushrec:${name}:`;
  const waitsForConsent = store === 'after-consent';
  const database = storage || !('indexedDB' in globalThis) ? undefined : indexedDbStorage(waitsForConsent);
  const forCaches = storage ?? database ?? memoryStorage();
  const tabs = joinTabs(prefix, forCaches, database !== undefined || 'document' in globalThis, listener);
  const main = withPrecedence(forCaches, prefix);
  return {
    storage: main,
    immediate: (database && pageStorage(main, pageStore)) ?? main,
    forCaches,
    prefix,
    isPadded,
    isSafeForBudget: () => (storage ? canLock(storage) : database !== undefined),
    waitsForConsent,
    isWritable: !waitsForConsent,
    tellOthers: tabs.tell,
    close() {
      tabs.close();
      database?.close();
    },
  };
}

/** The page's other scripts may have filled `localStorage`. What does not fit there goes to `main`. */
function pageStorage(main: DeviceStorage, given?: ItemStore): DeviceStorage | undefined {
  try {
    const page = given ?? localStorage;
    const set = async (key: string, value: string): Promise<void> => {
      try {
        await page.setItem(key, value);
      } catch {
        page.removeItem(key);
        await main.set(key, value);
      }
    };
    const remove = async (key: string): Promise<void> =>
      void (await Promise.all([page.removeItem(key), main.remove(key)]));
    return page ? { get: async (key) => (await page.getItem(key)) ?? main.get(key), set, remove } : undefined;
  } catch {
    // A worker has none, and a browser may block it.
    return undefined;
  }
}
