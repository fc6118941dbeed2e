import type { Device } from '../device.js';
import { HushrecError } from '../errors.js';
import { openDevice } from '../open.js';
import { setPageHidden } from '../page.js';
import type { Outbox } from '../sharing/outbox.js';
import type { EngineMethods, Opening, PageMethods, Plain } from './contract.js';
import { type Line, openLine, plainError, type Port } from './line.js';

// The whole SDK behind a port. It runs in a worker or, where a page may not start one, in the page itself.

const IS_WORKER = 'WorkerGlobalScope' in globalThis;
/** A page's first status may be as old as that of a page which has been open all along, up to this. */
const RECENT_SECONDS = 300;

/** Long enough for a page to open its storage, record its view and rank its shelves. */
const SHELVES_MILLISECONDS = 300;

/** Serves one recommender until the returned function is called. */
export function serve(port: Port): () => void {
  let device: Device | undefined;
  let stopSyncing: (() => void) | undefined;
  let [recentSeconds, hasEnded] = [0, false];
  const syncs = new Map<number, AbortController>();
  const onSent = new Map<number, Parameters<Outbox['hold']>[1]>();

  async function open({ options, hasToken, isHidden, takesRecentStatus }: Opening): Promise<void> {
    if (IS_WORKER) setPageHidden(isHidden);
    let mayBeRecent = takesRecentStatus;
    // It starts before the history is read, so that its end says nothing of how long that takes.
    let shelvesFirst: Promise<void> | undefined = new Promise((resolve) => setTimeout(resolve, SHELVES_MILLISECONDS));
    // The browser's cache then answers most pages of a visit. Every later request renews what it holds.
    const fetchRecent: typeof fetch = async (url, init) => {
      if (!recentSeconds || !String(url).endsWith('/v1/round')) return fetch(url, init);
      const cache = mayBeRecent ? 'default' : 'no-cache';
      mayBeRecent = false;
      const [answer] = await Promise.all([fetch(`${url}?recent=${recentSeconds}`, { ...init, cache }), shelvesFirst]);
      return answer;
    };
    const token = hasToken ? () => page.call('token') : undefined;
    const opened = await openDevice({ ...options, token, fetch: fetchRecent }, platformOn(page, onSent));
    if (hasEnded) return opened.close();
    // With consent there is a stored model. Checking a status's signature would hold up the lists that come from that.
    if (!opened.getSnapshot().consent) shelvesFirst = undefined;
    const tell = (): void =>
      void page.call('changed', plain(opened.getSnapshot()), opened.state.contributor.permission()).catch(() => {});
    (device = opened).subscribe(tell);
    tell();
  }

  const methods: EngineMethods = {
    open,
    use: (method, args) => (device as unknown as Record<string, (...given: unknown[]) => unknown>)[method](...args),
    async sync(id) {
      const { signal } = syncs.set(id, new AbortController()).get(id) as AbortController;
      return plain(await (device as Device).sync({ signal }).finally(() => syncs.delete(id)));
    },
    abort: (id) => syncs.get(id)?.abort(),
    syncInBackground(options) {
      recentSeconds = options ? Math.floor(Math.min(options.intervalSeconds ?? Infinity, RECENT_SECONDS)) : 0;
      if (options) stopSyncing = device?.startSync(options);
      else stopSyncing?.();
    },
    hear(event, isHidden) {
      if (!IS_WORKER) return;
      setPageHidden(isHidden);
      dispatchEvent(new Event(event));
    },
    sent(report) {
      const response = page
        .call('response')
        .then(({ status, type, text }) => new Response(text, { status, headers: { 'content-type': type } }));
      onSent.get(report)?.(response);
    },
  };
  const page = openLine<PageMethods>(port, methods);
  return () => {
    hasEnded = true;
    page.close(new HushrecError('aborted', 'The page has closed.'));
    device?.close().catch(() => {});
  };
}

function platformOn(
  page: Line<PageMethods>,
  onSent: Map<number, Parameters<Outbox['hold']>[1]>,
): Parameters<typeof openDevice>[1] {
  let lastId = 0;
  const ignore = (): void => {};
  return {
    pageStore: {
      getItem: (key) => page.call('getItem', key).catch(() => null),
      setItem: (key, value) => page.call('setItem', key, value),
      removeItem: (key) => page.call('removeItem', key).catch(ignore),
    },
    outbox: {
      holdTicket: (note) => void page.call('holdTicket', note).catch(ignore),
      hold(report, callback) {
        const id = ++lastId;
        onSent.set(id, callback);
        // Once the page has this one, it has said whether it sent the one before.
        page.call('hold', id, report).then(() => onSent.delete(id - 1), ignore);
      },
      recall: (isTicketToo) => page.call('recall', isTicketToo),
    },
  };
}

function plain<T extends { error?: HushrecError }>({ error, ...rest }: T): Plain<T> {
  return { ...rest, ...(error && { error: plainError(error) }) };
}

if (IS_WORKER) serve(globalThis as unknown as Port);
