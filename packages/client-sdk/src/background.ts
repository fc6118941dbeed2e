import { READS_MANIFESTS } from '@hushrec/shared/protocol';
import type { SyncResult } from './api.js';
import { watchCache } from './page.js';
import type { Timetable } from './timetable.js';

const FIRST_RETRY_MILLISECONDS = 2000;
/** However many events a server sends, syncs are at least about this far apart. */
const EVENT_DELAY_MILLISECONDS = 1000;
/** With jitter and the download, a change of catalogue is then seen within ten seconds. */
const CATALOGUE_DELAY_MILLISECONDS = 3000;

export interface Background {
  /** Brings the next sync forward. Never called because of an event of the user's, which the timing would give away. */
  wake(): void;
  stop(): void;
}

/** Syncs now, then on a timer and whenever the server's socket has news. Without a socket, or its `url`, the timer is enough. */
export function syncInBackground(
  url: string | undefined,
  intervalSeconds: number,
  timetable: Timetable,
  sync: (signal: AbortSignal) => Promise<SyncResult>,
): Background {
  const interval = intervalSeconds * 1000;
  const controller = new AbortController();
  const { signal } = controller;
  const backOff = (failures: number): number => Math.min(interval, FIRST_RETRY_MILLISECONDS * 2 ** failures);
  let [failedSyncs, failedSockets, dueAt] = [0, 0, Infinity];
  let syncTimer: ReturnType<typeof setTimeout> | undefined;
  let socketTimer: typeof syncTimer;
  let socket: WebSocket | undefined;

  /** Work on the history holds up every handler, so what happens during a window counts from its end. */
  function whenFree(act: () => void): void {
    void timetable.whenFree(() => signal.aborted || act());
  }

  function syncWithin(delay: number): void {
    whenFree(() => {
      if (Date.now() + delay >= dueAt) return;
      dueAt = Date.now() + delay;
      clearTimeout(syncTimer);
      syncTimer = setTimeout(run, jittered(delay));
    });
  }

  async function run(): Promise<void> {
    dueAt = Infinity;
    const { outcome } = await sync(signal);
    failedSyncs = outcome === 'failed' ? failedSyncs + 1 : 0;
    syncWithin(failedSyncs > 0 ? backOff(failedSyncs - 1) : interval);
  }

  // A large population hears each event at once, so the longer the interval, the wider the answers are spread.
  const onNews = (): void => syncWithin(Math.min(interval, Math.max(EVENT_DELAY_MILLISECONDS, interval / 30)));

  function connect(): void {
    // Firefox caches no page that has a socket, and decides that before it tells the page anything.
    if (!url || /Firefox/.test(globalThis.navigator?.userAgent)) return;
    try {
      const absolute = url.startsWith('http') ? url : location.origin + url;
      socket = new WebSocket(`${absolute.replace('http', 'ws')}/v1/events?${READS_MANIFESTS.query}`);
    } catch {
      // There is no WebSocket here, or the page's policy forbids it.
      return;
    }
    // Something may have happened while the socket was down.
    socket.onopen = () => failedSockets > 0 && onNews();
    socket.onmessage = (message) => {
      failedSockets = 0;
      onNews();
      if (/catalogue/.test(message?.data)) syncWithin(CATALOGUE_DELAY_MILLISECONDS);
    };
    socket.onerror = () => {};
    socket.onclose = () =>
      whenFree(() => (socketTimer = setTimeout(() => whenFree(connect), jittered(backOff(failedSockets++)))));
  }

  // An open socket would keep the page out of the back-forward cache. Once it is back, `onclose` opens another.
  const unwatch = watchCache(() => {
    failedSockets = 0;
    socket?.close();
  });
  syncWithin(0);
  whenFree(connect);
  return {
    wake: () => syncWithin(0),
    stop() {
      controller.abort();
      unwatch();
      clearTimeout(syncTimer);
      clearTimeout(socketTimer);
      socket?.close();
    },
  };
}

/** Jitter only spreads load. It is no secret, so it needs no CSPRNG. */
function jittered(delay: number): number {
  // oxlint-disable-next-line no-restricted-properties
  return delay * (0.5 + Math.random());
}
