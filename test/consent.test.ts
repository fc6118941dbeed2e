import { describe, expect, test, vi } from 'vitest';
import { createRecommender, memoryStorage } from '@hushrec/client-sdk/internal';
import { seededBytes } from '@hushrec/simulator/internal/seeded.js';
import { newDevice, newServer } from './support/deployment.js';
import { arrive, liveServer, openCounts, SHOP, storeOf } from './support/live.js';

const unasked = (server, options = {}): Promise<any> => newDevice(server, { consents: false, ...options });
const itemsSent = async (rec) => (await rec.exportData()).sent.at(-1).contents.parts[0].items.sort();

test('what is viewed while consent is withdrawn reaches the sum only if the app says so', async () => {
  const server = await liveServer();
  const [{ rec }, store] = [await newDevice(server), await storeOf(server)];
  const counted = async () => (await rec.sync(), Object.keys(await openCounts(server, store)).sort());
  await rec.click('sku-0');
  await rec.setConsent(false);
  await rec.click('sku-1');
  await rec.setConsent(true);
  await rec.importHistory([{ item: 'sku-5', time: Date.now() - 1000 }]);
  await rec.click('sku-2');
  expect(await counted()).toEqual(['sku-0', 'sku-2']);
  const { history } = await rec.exportData();
  expect(history.flatMap(({ item, shareable }) => (shareable === null ? item : []))).toEqual(['sku-5', 'sku-1']);
  await rec.setConsent(true, { earlier: true });
  expect(await counted()).toEqual(['sku-0', 'sku-1', 'sku-2', 'sku-5']);
});

test.each([
  ['live', () => liveServer()],
  ['scheduled', () => newServer({ feedback: 'clicks', scale: { low: 0, high: 1 } })],
])('a %s report with earlier events left out is that of a device which never had them', async (_, start) => {
  const server = await start();
  const contentsAfter = async (before: string[], earlier: boolean) => {
    // The same draws for each device, so that rounding cannot tell them apart. That gives them one id, too.
    const acknowledging = async (url, init) =>
      init.body ? Response.json({ status: 'accepted' }, { status: 202 }) : fetch(url, init);
    const { rec } = await unasked(server, { randomBytes: seededBytes('consent'), fetch: acknowledging });
    for (const item of before) await rec.track(item, { type: 'purchase' });
    await rec.setConsent(true, { earlier });
    await rec.click('sku-1');
    await rec.setConsent(true, { earlier });
    await rec.sync();
    return (await rec.exportData()).sent[0].contents.parts;
  };
  const fresh = await contentsAfter([], false);
  expect(await contentsAfter(['sku-1', 'sku-4'], false)).toEqual(fresh);
  expect(await contentsAfter(['sku-1', 'sku-4'], true)).not.toEqual(fresh);
});

test('a device that withdrew under an earlier release shares only what follows', async () => {
  const server = await liveServer();
  const { rec, storage } = await newDevice(server);
  await rec.sync();
  const stored = JSON.parse((await storage.get('hushrec:default:ledger'))!);
  await storage.set(
    'hushrec:default:ledger',
    JSON.stringify({ ...stored, value: { ...stored.value, consent: false } }),
  );
  await rec.click('sku-1');
  await rec.setConsent(true);
  await rec.click('sku-2');
  await rec.sync();
  expect(await itemsSent(rec)).toEqual(['sku-2']);
});

describe.each(['central', 'split', 'local'])('withdrawing under %s', (trust) => {
  test('before anything was sent costs nothing and stops every tab', async () => {
    const server = await liveServer({ trust });
    const options = { privacy: server.privacy, storage: memoryStorage(), token: server.token('ann') };
    const tabs: any[] = [
      await newDevice(server, options),
      await newDevice(server, options),
      await newDevice(server, options),
    ];
    for (const tab of tabs.slice(1)) await arrive(tab);
    expect(tabs[1].rec.budget().spent).toBeGreaterThan(3);
    const withdrawing = tabs[0].rec.setConsent(false);
    await Promise.all([withdrawing, ...tabs.map(({ rec }) => rec.visit.send(true))]);
    const { budget, sent } = await tabs[0].rec.exportData();
    expect([budget.spent, sent, tabs.flatMap(({ posted }) => posted)]).toEqual([0, [], []]);
  });

  test('after another tab has sent leaves the charge', async () => {
    const server = await liveServer({ trust });
    const options = { privacy: server.privacy, storage: memoryStorage(), token: server.token('ann') };
    const [first, second]: any[] = [await newDevice(server, options), await newDevice(server, options)];
    for (const tab of [first, second]) await arrive(tab);
    const before = await options.storage.get('hushrec:default:ledger');
    await first.rec.visit.send(true);
    // As if the page had closed, and its last write were lost.
    await options.storage.set('hushrec:default:ledger', before!);
    await second.rec.setConsent(false);
    expect((await second.rec.exportData()).budget.spent).toBeGreaterThan(3);
  });
});

test.each([
  ['live', () => liveServer()],
  ['scheduled', () => newServer()],
])('a %s report that is being drafted when another program withdraws stays, and costs nothing', async (_, start) => {
  const [server, storage] = [await start(), memoryStorage()];
  const other = await newDevice(server, { storage: { ...storage } });
  const { rec, posted }: any = await newDevice(server, { storage });
  const { timetable } = rec.state.parts;
  const run = timetable.run.bind(timetable);
  timetable.run = (stages) => run(stages).then(() => other.rec.setConsent(false));
  expect([(await rec.sync()).outcome, posted, rec.budget().spent]).toEqual(['no-consent', [], 0]);
});

test('a withdrawal that cannot be stored still stops the page', async () => {
  const [server, inner] = [await liveServer(), memoryStorage()];
  let isBroken = false;
  const update = (key, change) => (isBroken ? Promise.reject(new Error('denied')) : inner.update!(key, change));
  const { rec, posted } = await newDevice(server, { storage: { ...inner, update } });
  isBroken = true;
  await expect(rec.setConsent(false)).rejects.toThrow('Storage cannot be used');
  isBroken = false;
  expect([(await rec.sync()).outcome, posted]).toEqual(['no-consent', []]);
});

describe("store: 'after-consent'", () => {
  function watched() {
    const [inner, written] = [memoryStorage(), [] as string[]];
    const set = (key, value) => (written.push(key), inner.set(key, value));
    return { written, options: { store: 'after-consent', storage: { get: inner.get, remove: inner.remove, set } } };
  }
  const itemsOf = async (rec) => (await rec.exportData()).history.map(({ item }) => item).sort();

  test('writes nothing before consent, recommends meanwhile, and then keeps what it had', async () => {
    const [server, { written, options }] = [await liveServer(), watched()];
    const { rec } = await unasked(server, { ...options, asShipped: true });
    await rec.click('sku-4');
    await rec.forget();
    await Promise.all([rec.click('sku-2'), rec.click('sku-0'), rec.shown(['sku-5']), rec.prefer('sku-2', 'sku-0')]);
    await rec.importHistory([{ item: 'gone', time: '2020-01-01' }]);
    await rec.remove('sku-0');
    await rec.setConsent(false);
    expect((await rec.sync()).outcome).toBe('no-consent');
    rec.state.parts.history.saveWaiting();
    expect([await itemsOf(rec), rec.recommend()[0].item, written]).toEqual([['sku-2', 'sku-5'], 'sku-3', []]);

    await rec.setConsent(true, { earlier: false });
    await rec.close();
    const next = await unasked(server, options);
    expect([await itemsOf(next.rec), next.rec.getSnapshot()]).toMatchObject([
      ['sku-2', 'sku-5'],
      { hasModel: true, consent: true },
    ]);
    await next.rec.click('sku-1');
    await next.rec.sync();
    expect(await itemsSent(next.rec)).toEqual(['sku-1']);
  });

  test("merges two tabs' events, and charges a tab that had not heard of the consent", async () => {
    const [server, { options }] = [await liveServer(), watched()];
    const [first, second] = [await unasked(server, options), await unasked(server, options)];
    await Promise.all([first.rec.click('sku-1'), second.rec.click('sku-1'), second.rec.click('sku-2')]);
    await first.rec.setConsent(true);
    expect((await second.rec.sync()).outcome).toBe('contributed');
    const { history, budget } = await (await unasked(server, options)).rec.exportData();
    expect(history.map(({ item, clicks }) => `${item} ${clicks}`).sort()).toEqual(['sku-1 2', 'sku-2 1']);
    expect(budget.spent).toBeGreaterThan(3);
  });

  test('stores no more events once consent is withdrawn, and still erases', async () => {
    const [server, { options }] = [await liveServer(), watched()];
    const { rec } = await newDevice(server, options);
    await Promise.all([rec.click('sku-1'), rec.click('sku-2')]);
    await rec.setConsent(false);
    await Promise.all([rec.click('sku-3'), rec.remove('sku-1')]);
    expect([await itemsOf(rec), await itemsOf((await unasked(server, options)).rec)]).toEqual([
      ['sku-2', 'sku-3'],
      ['sku-2'],
    ]);
  });
});

describe('links', () => {
  const PICTURED = [
    { ...SHOP[0], url: '/tea', image: 'https://cdn.shop.example/tea.jpg' },
    { ...SHOP[1], url: '//tracker.example/1', image: 'https://cdn.shop.example.tracker.example/1.jpg' },
  ];

  test('leave out every address on another origin, wherever an item is given', async () => {
    const { rec } = await newDevice(await liveServer({}, PICTURED), { links: ['https://CDN.shop.example/'] });
    await rec.sync();
    const lent: object[] = [];
    const given = [
      rec.recommend({ where: (item) => lent.push({ ...item }) }),
      rec.trending(),
      rec.similar('sku-0'),
      rec.item('sku-1'),
    ];
    expect(JSON.stringify([given, lent])).not.toContain('tracker');
    expect(rec.item('sku-0')).toMatchObject({ url: '/tea', image: 'https://cdn.shop.example/tea.jpg' });
  });

  test.each([
    ['local', undefined, 1],
    ['split', undefined, 1],
    ['local', [], 0],
    ['central', undefined, 0],
  ])('under %s, with %j, are warned of %i times', async (trust, links, times) => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    const privacy = { trust, maxEpsilon: 4, helperKey: 'ab'.repeat(32) };
    const rec = await createRecommender({ url: '/unused', privacy, links } as never);
    rec.recommend();
    await rec.close();
    expect(warn.mock.calls).toHaveLength(times);
    warn.mockRestore();
  });
});

test.each([
  [{ links: ['cdn.shop.example'] }, 'an origin such as'],
  [{ links: ['https://cdn.shop.example/pictures'] }, 'with no path'],
  [{ links: 'https://cdn.shop.example' }, 'an array of origins'],
  [{ store: 'after' }, '"after-consent"'],
  [{ privacy: { lifetimeEpsilon: 0 } }, 'privacy.lifetimeEpsilon'],
])('%j is refused', (options, message) => expect(unasked({ url: '/unused' }, options)).rejects.toThrow(message));

test("a closing page's `local` report is not sent again once earlier events are ruled out", async () => {
  const server = await liveServer({ trust: 'local' });
  const lost = (url, init) => (init.keepalive ? new Promise(() => {}) : fetch(url, init));
  const first: any = await newDevice(server, { privacy: server.privacy, fetch: lost });
  await arrive(first);
  first.rec.visit.send(true).catch(() => {});
  await first.rec.close();
  const { rec, posted } = await unasked(server, { privacy: server.privacy, storage: first.storage });
  await rec.setConsent(true, { earlier: false });
  await rec.sync();
  expect([first.posted.length, posted]).toEqual([1, []]);
});

test('a withdrawal in one tab does not hide that another has sent', async () => {
  const server = await liveServer();
  const unanswered = (url, init) => (init.keepalive ? new Promise(() => {}) : fetch(url, init));
  const first: any = await newDevice(server, { fetch: unanswered });
  const second = await newDevice(server, { storage: first.storage });
  for (const tab of [first, second]) await arrive(tab);
  first.rec.visit.send(true).catch(() => {});
  await first.rec.close();
  await second.rec.setConsent(false);
  expect((await second.rec.exportData()).sent).toMatchObject([{ status: 'no-answer' }]);
});

test("before consent, an erasure reaches another tab's memory, and the first key that was seen is kept", async () => {
  const [server, other] = [await liveServer(), await liveServer()];
  let { url } = server;
  const options = {
    store: 'after-consent',
    storage: memoryStorage(),
    fetch: (to, init) => fetch(to.replace(server.url, url), init),
  };
  const [first, second] = [await unasked(server, options), await unasked(server, options)];
  const itemsLeft = async () => (await second.rec.exportData()).history.map(({ item }) => item);
  await Promise.all([second.rec.click('sku-1'), second.rec.click('sku-2'), first.rec.sync()]);
  await first.rec.remove('sku-1');
  expect(await itemsLeft()).toEqual(['sku-2']);
  await first.rec.forget();
  expect(await itemsLeft()).toEqual([]);
  ({ url } = other);
  expect((await first.rec.sync()).error.code).toBe('untrusted-key');
});
