import { afterEach, describe, expect, test, vi } from 'vitest';
import { createRecommender, fromAsyncStorage, memoryStorage } from '@hushrec/client-sdk/internal';
import { androidStore } from './support/android-store.js';
import { newDevice, newServer } from './support/deployment.js';
import { hostileModel } from './support/hostile-rounds.js';
import { arrive, liveServer, nextRound, openCounts, storeOf } from './support/live.js';
import { modelServer } from './support/model-server.js';

const DAY = 86_400_000;
const privacy = { trust: 'central', maxEpsilon: 4 } as const;
const page = (status: number, type = 'text/html') =>
  new Response('<html>Hotel Wi-Fi</html>', { status, headers: { 'content-type': type } });
afterEach(() => void vi.useRealTimers().unstubAllGlobals().restoreAllMocks());

/** A device whose clock is `offset.by` ahead of the server's. */
function clocked(server, offset: { by: number }, options = {}): Promise<any> {
  return newDevice(server, { ...options, platform: { now: () => Date.now() + offset.by } });
}

describe("an answer that is not the aggregator's", () => {
  const ANSWERS = {
    'a page with 200': () => page(200),
    'an untyped page with 200': () => page(200, 'text/plain'),
    'an empty 204': () => new Response(null, { status: 204 }),
    'a page with 403': () => page(403),
    'a 408': () => page(408, 'text/plain'),
    "a gateway's own problem": () => Response.json({ type: 'about:blank', detail: 'no' }, { status: 400 }),
  };
  test.each([
    ['live', () => liveServer()],
    ['local', () => liveServer({ trust: 'local' })],
    ['scheduled', () => newServer()],
  ])('settles no %s report', async (_, start) => {
    const server: any = await start();
    let answer: (() => Response) | undefined;
    const proxy = async (url, init) => (init.body && answer ? answer() : fetch(url, init));
    const { rec } = await newDevice(server, { privacy: server.privacy, fetch: proxy });
    for (answer of Object.values(ANSWERS)) {
      expect((await rec.sync()).error).toMatchObject({ code: 'network', message: expect.stringContaining('proxy') });
      expect((await rec.exportData()).sent).toMatchObject([{ status: 'no-answer' }]);
    }
    answer = undefined;
    expect([(await rec.sync()).outcome, (await server.overview()).round.reports]).toEqual(['contributed', 1]);
  });
});

test.each(['<!doctype html>\n<title>Sign in</title>', 'Unauthorized', '{"token":"abc.def.ghi"}', { token: 'a' }])(
  'a token route that gives %j is named, and costs nothing',
  async (text) => {
    const { rec, posted } = await newDevice(await newServer(), { token: async () => text });
    const { error } = await rec.sync();
    expect([error?.code, posted, rec.budget().spent]).toEqual(['unauthorised', [], 0]);
    expect(error?.message).toContain('Your token route');
  },
);

test("a closing page's `local` report that never left is sent again as it was, hours later", async () => {
  const [server, offset] = [await liveServer({ trust: 'local' }), { by: 0 }];
  const options = { privacy: server.privacy, storage: memoryStorage() };
  const lost = (url, init) => (init.keepalive ? new Promise(() => {}) : fetch(url, init));
  const first = await clocked(server, offset, { ...options, fetch: lost });
  await arrive(first);
  first.rec.visit.send(true).catch(() => {});
  await first.rec.close();
  offset.by = DAY / 4;
  const next = await clocked(server, offset, options);
  expect([(await next.rec.sync()).outcome, next.posted]).toEqual(['contributed', first.posted]);
});

describe('a clock', () => {
  test.each([true, false])(
    'that was a year ahead does not empty later reports (events meanwhile: %s)',
    async (hasEvents) => {
      const [server, offset] = [await liveServer(), { by: 365 * DAY }];
      const [{ rec }, store] = [await clocked(server, offset), await storeOf(server)];
      if (hasEvents) await rec.click('sku-0');
      await rec.sync();
      offset.by = 0;
      await arrive({ rec });
      for (const item of ['sku-1', 'sku-2']) {
        await nextRound(server);
        offset.by += DAY;
        await rec.click(item);
        await rec.sync();
      }
      expect(Object.keys(await openCounts(server, store))).toEqual(['sku-2']);
      const { history } = await rec.exportData();
      expect(Math.max(...history.map(({ time }) => time))).toBeLessThan(Date.now() + 3 * DAY);
      offset.by = 34 * DAY;
      await rec.setConsent(false);
      await rec.sync();
      expect(rec.budget().spent).toBe(0);
    },
  );

  test('that is a year behind for a while frees no budget, and changes no event', async () => {
    const [server, offset] = [await liveServer(), { by: 0 }];
    const { rec } = await clocked(server, offset);
    await rec.click('sku-0');
    await rec.sync();
    await rec.setConsent(false);
    const { history, budget } = await rec.exportData();
    for (offset.by of [-365 * DAY, -360 * DAY, 0]) {
      await rec.sync();
      expect(await rec.exportData()).toMatchObject({ history, budget });
    }
  });
});

describe('storage', () => {
  const refusing = (error: Error) => {
    const refuse = () => Promise.reject(error);
    return { get: refuse, set: refuse, remove: refuse };
  };

  test('that is denied is replaced by memory, and nothing is contributed', async () => {
    const denied = new DOMException('The operation is insecure.', 'SecurityError');
    const { rec, posted } = await newDevice(await liveServer(), { storage: refusing(denied) });
    await rec.click('sku-0');
    expect(rec.getSnapshot().error?.code).toBe('storage-blocked');
    expect([(await rec.sync()).error?.code, rec.recommend()[0].item, posted]).toEqual(['no-storage', 'sku-1', []]);
    await Promise.all([rec.setConsent(false), rec.forget()]);
  });

  test('that failed at the opening is still erased, or the erasure fails', async () => {
    const { rec: first, storage } = await newDevice({ url: '/unused' });
    await first.click('sku-0');
    let isBroken = true;
    const get = (key) => (isBroken ? Promise.reject(new Error('busy')) : storage.get(key));
    const rec = await createRecommender({ url: '/unused', privacy, storage: { ...storage, get } });
    await expect(rec.forget()).rejects.toMatchObject({ code: 'storage-blocked' });
    isBroken = false;
    await rec.forget();
    await rec.setConsent(false);
    expect(await first.exportData()).toMatchObject({ history: [], consent: false });
  });

  test('reserves nothing under central, and gives back what it had reserved', async () => {
    const store = androidStore();
    const open = (trust) =>
      createRecommender({ url: '/', privacy: { ...privacy, trust }, links: [], storage: fromAsyncStorage(store) });
    await open('local');
    expect(store.used()).toBeGreaterThan(1e6);
    await open('central');
    expect(store.used()).toBeLessThan(50_000);
  });

  test.each([
    ['small', 1000],
    ['large', 1_000_000],
  ])('keeps a model when the update of a %s one is cut off at any write', async (_, size) => {
    const [before, after] = [size, 1_000_001].map((bytes) => modelServer(hostileModel({ width: 1, items: 3, bytes })));
    const launch = async (server, store) =>
      (await newDevice(server, { storage: fromAsyncStorage(store), fetch: server.fetch, consents: false })).rec;
    const start = androidStore();
    await (await launch(before, start)).sync();
    const [store, states] = [androidStore(start.values), new Map<string, Map<string, string>>()];
    const watched = (write) => async (key, text?) => {
      await write(key, text);
      states.set([...store.values].map(([name, value]) => name + value.slice(0, 120)).join(), new Map(store.values));
    };
    await (
      await launch(after, { ...store, setItem: watched(store.setItem), removeItem: watched(store.removeItem) })
    ).sync();
    expect(states.size).toBeGreaterThan(3);
    for (const values of states.values())
      expect((await launch(after, androidStore(values))).getSnapshot().hasModel).toBe(true);
  });
});

test.each([
  [50_000, undefined],
  [70_000, 'network'],
])('a model that arrives in pieces %i ms apart gives the error %s', async (gap, code) => {
  const server = modelServer(hostileModel({ width: 1, items: 3 }));
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const slowly = async (url: string) => {
    const response = await server.fetch(url);
    if (!url.includes('/models/')) return response;
    const bytes = new Uint8Array(await response.arrayBuffer());
    const pieces = [bytes.slice(0, 5), bytes.slice(5, 10), bytes.slice(10)];
    const read = async () => (
      await vi.advanceTimersByTimeAsync(gap),
      { done: pieces.length === 0, value: pieces.shift() }
    );
    return { status: 200, headers: new Headers(), body: { getReader: () => ({ read }) } };
  };
  const { rec } = await newDevice(server, { fetch: slowly });
  expect((await rec.sync()).error?.code).toBe(code);
});

test('under central a sync sets no window, and under local it does', async () => {
  const windowsUnder = async (trust: string) => {
    const server = await liveServer({ trust });
    const { rec }: any = await newDevice(server, { privacy: server.privacy, links: [], asShipped: true });
    const opened = vi.spyOn(rec.state.parts.timetable.windows, 'set');
    expect((await rec.sync()).outcome).toBe('contributed');
    return opened.mock.calls.length > 0;
  };
  expect([await windowsUnder('central'), await windowsUnder('local')]).toEqual([false, true]);
});

test.each([
  ['central', undefined],
  ['local', true],
])('on a starved processor under %s, the app sees late: %s', async (trust, late) => {
  const server = await liveServer({ trust });
  const { rec }: any = await newDevice(server, { privacy: server.privacy, links: [], asShipped: true });
  await rec.click('sku-1');
  const { contributor } = rec.state;
  const [read, now] = [contributor.sharedHistory.bind(contributor), performance.now.bind(performance)];
  contributor.sharedHistory = () => (vi.spyOn(performance, 'now').mockImplementation(() => now() + 5000), read());
  const result = await rec.sync();
  const [entry] = (await rec.exportData()).sent;
  expect([result.outcome, result.late, rec.getSnapshot().late, entry.late]).toEqual(['contributed', late, late, late]);
  expect(entry.contents.parts?.[0].items).toEqual(late ? undefined : ['sku-1']);
});

test('an unknown option is named once, and a known one never', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const options = { url: '/', privacy: { ...privacy, maxEpsilom: 1 }, storage: memoryStorage(), tokn: '' };
  const rec: any = await createRecommender({ ...options, fetch: async () => page(500) });
  for (let i = 0; i < 2; i++) rec.recommend({ cuont: 2, count: 2, tags: [], explore: false });
  rec.similar('a', { tag: 'x' });
  rec.reasons('a', { limit: 1 });
  await rec.setConsent(true, { earler: false });
  await rec.sync({ timeout: 1 });
  const named = warn.mock.calls.map(([message]) => /"(\w+)"/.exec(message)![1]);
  expect(named).toEqual(['tokn', 'maxEpsilom', 'cuont', 'tag', 'limit', 'earler', 'timeout']);
});
