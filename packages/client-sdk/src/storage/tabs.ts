import { newQueue } from '@hushrec/shared/queue';
import type { DeviceStorage } from './storage.js';

/** What cannot wait until it is in storage: the user's answer, or the erasure of an item or, with null, of all. */
export type News = { consent: boolean } | { erased: string | null };

export interface TabListener {
  /** Another tab has changed something in storage. */
  onChange(): Promise<void>;
  onNews(news: News): void;
}

export interface Tabs {
  /** With no argument, that storage has changed. */
  tell(this: void, news?: News): void;
  close(): void;
}

/** Outside a browser, recommenders can still share a storage within one program. */
const neighbours = new WeakMap<DeviceStorage, Map<TabListener, string>>();

/** The line to the other recommenders of the same name. */
export function joinTabs(prefix: string, storage: DeviceStorage, isBrowser: boolean, listener: TabListener): Tabs {
  let channel = isBrowser && typeof BroadcastChannel !== 'undefined' ? new BroadcastChannel(prefix) : undefined;
  const near = neighbours.get(storage) ?? new Map<TabListener, string>();
  neighbours.set(storage, near.set(listener, prefix));
  // A burst of messages leads to one more reading after the current one, and not to one each.
  const inTurn = newQueue();
  let isWaiting = false;
  channel?.addEventListener('message', ({ data }) => {
    if (data) return listener.onNews(data);
    if (isWaiting) return;
    isWaiting = true;
    inTurn(() => {
      isWaiting = false;
      return listener.onChange();
    }).catch(() => {});
  });
  return {
    tell(news) {
      channel?.postMessage(news ?? 0);
      if (!news || channel) return;
      for (const [other, name] of near) if (other !== listener && name === prefix) other.onNews(news);
    },
    close() {
      channel?.close();
      channel = undefined;
      near.delete(listener);
    },
  };
}
