import { newQueue } from '@hushrec/shared/queue';
import { watchCache } from '../page.js';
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
  let hasChannel = isBrowser && typeof BroadcastChannel !== 'undefined';
  let channel: BroadcastChannel | undefined;
  const near = neighbours.get(storage) ?? new Map<TabListener, string>();
  neighbours.set(storage, near.set(listener, prefix));
  // A burst of messages leads to one more reading after the current one, and not to one each.
  const inTurn = newQueue();
  let isWaiting = false;
  const hear = ({ data }: MessageEvent): void => {
    if (data) return listener.onNews(data);
    if (isWaiting) return;
    isWaiting = true;
    inTurn(() => {
      isWaiting = false;
      return listener.onChange();
    }).catch(() => {});
  };
  const open = (): void => {
    if (hasChannel) (channel = new BroadcastChannel(prefix)).addEventListener('message', hear);
  };
  const shut = (): void => (channel = void channel?.close());
  // A message to a page in the back-forward cache would evict it.
  const unwatch = watchCache(shut, () => {
    open();
    // What is only in memory may have been erased meanwhile, which leaves no trace in storage.
    listener.onNews({ erased: null });
  });
  open();
  return {
    tell(news) {
      if (hasChannel) {
        // A page that is leaving still tells the others.
        const line = channel ?? new BroadcastChannel(prefix);
        line.postMessage(news ?? 0);
        if (!channel) line.close();
      }
      if (!news || hasChannel) return;
      for (const [other, name] of near) if (other !== listener && name === prefix) other.onNews(news);
    },
    close() {
      hasChannel = false;
      shut();
      unwatch();
      near.delete(listener);
    },
  };
}
