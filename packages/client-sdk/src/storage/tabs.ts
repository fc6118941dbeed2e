import { newQueue } from '@hushrec/shared/queue';
import type { DeviceStorage } from './storage.js';

export interface TabListener {
  /** Another tab has changed something in storage. */
  onChange(): Promise<void>;
  /** Another tab is about to store this answer. */
  onConsent(consent: boolean): void;
}

export interface Tabs {
  /** With no argument, that storage has changed. */
  tell(this: void, consent?: boolean): void;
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
    if (typeof data === 'boolean') return listener.onConsent(data);
    if (isWaiting) return;
    isWaiting = true;
    inTurn(() => {
      isWaiting = false;
      return listener.onChange();
    }).catch(() => {});
  });
  return {
    tell(consent) {
      channel?.postMessage(consent ?? 0);
      if (consent === undefined || channel) return;
      for (const [other, name] of near) if (other !== listener && name === prefix) other.onConsent(consent);
    },
    close() {
      channel?.close();
      channel = undefined;
      near.delete(listener);
    },
  };
}
