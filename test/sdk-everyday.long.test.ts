import { expect, onTestFinished, test, vi } from 'vitest';
import { createRecommender, fromAsyncStorage, memoryStorage } from '@hushrec/client-sdk/internal';
import { encodeModel } from '@hushrec/shared/parameters';
import { ROOT, run } from './support/command.js';
import { newDevice, newServer } from './support/deployment.js';
import { dataset, ids, model, stagedServer } from './support/staged-server.js';

const privacy = { trust: 'central', maxEpsilon: 4 } as const;
const itemsOf = (list) => list.map(({ item }) => item);

async function syncedDevice(options = {}) {
  const server = await stagedServer();
  const device = await newDevice(server, options);
  await device.rec.sync();
  return { server, ...device };
}

function itemStore(values = new Map<string, string>()) {
  return {
    values,
    getItem: async (key) => values.get(key) ?? null,
    setItem: async (key, value) => values.set(key, value),
    removeItem: async (key) => values.delete(key),
  };
}

test('before any model it answers, marked as a fallback', async () => {
  const rec = await createRecommender({ url: '/nowhere', privacy, fallbackItems: ['a', 'b', 3] });
  expect(rec.predict('a')).toMatchObject({ value: null, fallback: true });
  await rec.rate('a', 4);
  expect(rec.recommend()).toMatchObject([
    { item: 'b', fallback: true },
    { item: '3', fallback: true },
  ]);
  expect([itemsOf(rec.recommend({ among: ['z', 'a'] })), itemsOf(rec.similar('b')), rec.predict('b').value]).toEqual([
    ['z'],
    ['3'],
    4,
  ]);
});

test('a rating given again replaces the first, a number is its text, and remove() undoes it', async () => {
  const { rec } = await syncedDevice();
  const untouched = rec.recommend();
  await rec.rate(7, 1);
  await rec.rate('7', 5);
  await rec.rate('007', 2);
  expect((await rec.exportData()).history).toMatchObject([
    { item: '7', rating: 5 },
    { item: '007', rating: 2 },
  ]);
  for (const item of [7, '007', 'never rated']) await rec.remove(item);
  expect(rec.recommend()).toEqual(untouched);
});

test('lists leave out seen items, excluded ones and the item itself, whatever the count', async () => {
  const { rec } = await syncedDevice();
  await rec.rate(ids[0], 5);
  await rec.click(ids[1]);
  expect(itemsOf(rec.recommend({ count: 1e9, exclude: [ids[2], 'unknown'] })).sort()).toEqual(ids.slice(3).sort());
  expect(itemsOf(rec.similar(ids[2], { count: Infinity })).sort()).toEqual(ids.slice(3).sort());
  expect(
    rec
      .recommend({ among: [ids[0], ids[5], ids[5], '__proto__'] })
      .map(({ item, fallback }) => [item, fallback])
      .sort(),
  ).toEqual([
    ['__proto__', true],
    [ids[5], false],
  ]);
  expect(rec.recommend({ count: 0 })).toEqual([]);
});

test('similar items share tags more than others do, and an unknown item gives a fallback', async () => {
  const { rec } = await syncedDevice();
  const tagsOf = (id: string) => dataset.catalogue[ids.indexOf(id)].tags!;
  const alike = (pick) =>
    ids.flatMap((id) =>
      pick(rec.similar(id, { count: 99 })).filter(({ item }) => tagsOf(item).some((tag) => tagsOf(id).includes(tag))),
    ).length;
  expect(alike((list) => list.slice(0, 5))).toBeGreaterThan(2 * alike((list) => list.slice(-5)));
  expect(rec.similar('unknown')).toEqual(rec.recommend().map((entry) => ({ ...entry, fallback: true })));
});

test('an item that left the catalogue stays in the history and out of the lists', async () => {
  const { rec, server } = await syncedDevice();
  await rec.rate(model.items[0], 5);
  server.stage.model = encodeModel({ ...model, items: model.items.with(0, 'newcomer').with(1, 'another') });
  await rec.sync();
  expect(itemsOf(rec.recommend({ count: 99 }))).not.toContain(model.items[1]);
  expect(rec.predict(model.items[0])).toMatchObject({
    fallback: true,
    value: expect.toSatisfy((value) => value > 3 && value <= 5),
  });
  expect((await rec.exportData()).history).toHaveLength(1);
});

test('a history of 20,000 items makes the same requests, of the same sizes, as an empty one', async () => {
  const traffic = async (length: number) => {
    const server = await stagedServer();
    const { rec, posted } = await newDevice(server);
    for (let i = 0; i < length; i++) await rec.rate(ids[2 * i] ?? `gone ${i}`, 1 + (i % 5));
    await rec.sync();
    return [server.requests, posted[0].length, rec.recommend().length];
  };
  expect(await traffic(20_000)).toEqual(await traffic(0));
});

test.each([
  ['a number from 1 to 5', (rec) => rec.rate('a', 6)],
  ['not "5"', (rec) => rec.rate('a', '5')],
  ['An item id', (rec) => rec.rate('', 3)],
  ['An item id', (rec) => rec.predict(undefined)],
  ['A count', (rec) => rec.click('a', -1)],
  ['count must be', (rec) => rec.recommend({ count: 1.5 })],
  ['among must be', (rec) => rec.recommend({ among: 'abc' })],
  ['true or false', (rec) => rec.setConsent('no')],
  ['privacy.trust', () => createRecommender({ url: '/', privacy: { trust: 'none', maxEpsilon: 1 } } as never)],
  ['privacy.maxEpsilon', () => createRecommender({ url: '/', privacy: { trust: 'local', maxEpsilon: Infinity } })],
  ['privacy.helperKey', () => createRecommender({ url: '/', privacy: { trust: 'split', maxEpsilon: 1 } })],
  ['url must be', () => createRecommender(undefined as never)],
])('bad input is refused: %s', async (message, call) => {
  const { rec } = await syncedDevice();
  await expect((async () => call(rec))()).rejects.toMatchObject({
    code: 'invalid-input',
    message: expect.stringContaining(message),
  });
});

test('the log shows what was sent and its cost, and forget() leaves no item in storage', async () => {
  const store = itemStore();
  const { rec, posted } = await newDevice(await stagedServer(), { storage: fromAsyncStorage(store) });
  await rec.rate(ids[3], 5);
  await rec.sync();
  const { sent, budget } = await rec.exportData();
  expect(sent).toMatchObject([
    {
      round: 0,
      bytes: posted[0].length,
      epsilon: budget.spent,
      delivered: true,
      contents: { parts: [{ direction: [1] }, { items: [ids[3]], values: [1] }] },
    },
  ]);
  await rec.forget();
  expect(
    [...store.values]
      .filter(([, text]) => text.includes(ids[3]))
      .map(([key]) => key)
      .filter((key) => !key.endsWith(':model')),
  ).toEqual([]);
  expect((await rec.exportData()).sent).toEqual([{ ...sent[0], contents: undefined }]);
});

test("two recommenders on one plain store neither spend twice nor lose each other's events", async () => {
  const [server, store] = [await stagedServer(), itemStore()];
  const devices = await Promise.all([0, 1].map(() => newDevice(server, { storage: fromAsyncStorage(store) })));
  await Promise.all(devices.flatMap(({ rec }) => [rec.sync(), ...ids.slice(0, 20).map(() => rec.click('shared'))]));
  expect(await devices[0].rec.exportData()).toMatchObject({ history: [{ clicks: 40 }], sent: { length: 1 } });
  expect(new Set(devices.flatMap(({ posted }) => posted.map(String))).size).toBe(1);
});

test('a damaged ledger stops sharing, and forget() repairs it with the period counted as spent', async () => {
  const { server, storage } = await syncedDevice();
  await storage.set('hushrec:default:ledger', '{"version":1,"value":{"consent":tr');
  const rec = await createRecommender({ url: server.url, privacy, storage });
  expect([
    rec.getSnapshot().error?.code,
    (await rec.sync()).error?.code,
    rec.budget().left,
    rec.recommend().length,
  ]).toEqual(['storage-corrupt', 'storage-corrupt', 0, 10]);
  await rec.forget();
  await rec.setConsent(true);
  expect((await rec.sync()).error?.code).toBe('budget-spent');
});

test("a newer SDK's storage is refused, and not replaced by memory", async () => {
  const storage = { ...memoryStorage(), get: async () => '{"version":3}' };
  await expect(createRecommender({ url: '/', privacy, storage })).rejects.toMatchObject({ code: 'storage-newer' });
});

test('a device that cannot write its charge does not contribute', async () => {
  const store = itemStore();
  const setItem = (key, text) =>
    text.includes('sensitivity') ? Promise.reject(new Error('database or disk is full')) : store.setItem(key, text);
  const { rec, posted } = await newDevice(await stagedServer(), { storage: fromAsyncStorage({ ...store, setItem }) });
  expect([(await rec.sync()).error?.code, posted]).toEqual(['storage-full', []]);
});

test('background sync backs off with jitter, polls without a socket, and stops on its signal', async () => {
  vi.useFakeTimers();
  vi.stubGlobal('WebSocket', undefined);
  onTestFinished(() => void vi.useRealTimers().unstubAllGlobals());
  const times: number[] = [];
  const offline = async () => (times.push(Date.now()), Promise.reject(new Error('offline')));
  const rec = await createRecommender({ url: 'http://unused.test', privacy, fetch: offline });
  const controller = new AbortController();
  rec.startSync({ intervalSeconds: 64, signal: controller.signal });
  await vi.advanceTimersByTimeAsync(1_000_000);
  const ratios = times.slice(1).map((time, i) => (time - times[i]) / Math.min(2000 * 2 ** i, 64_000));
  expect([
    ratios.length > 10,
    Math.min(...ratios) >= 0.498,
    Math.max(...ratios) <= 1.501,
    new Set(ratios).size > 5,
  ]).toEqual([true, true, true, true]);
  controller.abort();
  expect(vi.getTimerCount()).toBe(0);
});

test('a sync that hangs ends on its signal, and on close()', async () => {
  const rec = await createRecommender({ url: '/', privacy, fetch: () => new Promise(() => {}) });
  expect((await rec.sync({ signal: AbortSignal.timeout(5) })).error?.code).toBe('aborted');
  const hanging = rec.sync();
  await new Promise((resolve) => setTimeout(resolve, 5));
  await rec.close();
  expect((await hanging).error?.code).toBe('aborted');
  await expect(rec.rate('a', 1)).rejects.toMatchObject({ code: 'closed' });
});

test('on a server, importing it starts nothing, and after close() the process can end', async () => {
  const program = `
    import { createRecommender } from '@hushrec/client-sdk';
    import WebSocket from 'ws';
    console.log(process.getActiveResourcesInfo().filter((kind) => /Timeout|TCP|Port/.test(kind)).length);
    globalThis.WebSocket = WebSocket;
    const rec = await createRecommender({ url: '${(await newServer()).url}', privacy: { trust: 'central', maxEpsilon: 4 } });
    rec.subscribe(() => rec.recommend().length > 0 && rec.close().then(() => console.log('closed')));
    rec.startSync();`;
  const { code, stdout } = await run(process.execPath, ['--input-type=module', '-e', program], {
    cwd: ROOT,
    timeout: 50_000,
  });
  expect([code, stdout]).toEqual([0, expect.stringMatching(/^0\nclosed/)]);
});

test("persist() gives the browser's answer, or false where it cannot ask, and nothing else asks", async () => {
  onTestFinished(() => void vi.unstubAllGlobals());
  const persist = vi.fn().mockResolvedValueOnce(true).mockRejectedValueOnce(new TypeError('opaque origin'));
  vi.stubGlobal('navigator', { storage: { persist } });
  const { rec } = await newDevice({ url: '/unused' });
  expect(persist).not.toHaveBeenCalled();
  expect([await rec.persist(), await rec.persist()]).toEqual([true, false]);
  vi.stubGlobal('navigator', undefined);
  expect(await rec.persist()).toBe(false);
});
