import { expect, onTestFinished, test, vi } from 'vitest';
import { createRecommender, memoryStorage } from '@hushrec/client-sdk/internal';
import { newDevice, newServer } from './support/deployment.js';

test('nothing is sent without consent', async () => {
  const { rec, posted } = await newDevice(await newServer());
  await rec.setConsent(false);
  expect((await rec.sync()).outcome).toBe('no-consent');
  expect([posted, rec.budget().spent]).toEqual([[], 0]);
});

test('the charge is stored before the report leaves, and a retry after a restart sends the same bytes', async () => {
  const server = await newServer();
  const storage = memoryStorage();
  let spentWhileSending = 0;
  const failingPosts = async (address, init) => {
    if (!init.body) return fetch(address, init);
    spentWhileSending = (await newDevice(server, { storage })).rec.budget().spent;
    throw new Error('offline');
  };
  const first = await newDevice(server, { storage, fetch: failingPosts });
  expect((await first.rec.sync()).error?.code).toBe('network');
  const second = await newDevice(server, { storage });
  await second.rec.rate('sku-1', 5);
  expect((await second.rec.sync()).outcome).toBe('contributed');
  expect(second.posted).toEqual(first.posted);
  expect(spentWhileSending).toBeGreaterThan(0);
  expect(second.rec.budget().spent).toBe(spentWhileSending);
  expect((await second.rec.sync()).outcome).toBe('already-answered');
});

test('forget() erases the history and keeps the spent budget', async () => {
  const server = await newServer();
  const { rec, storage } = await newDevice(server);
  await rec.rate('sku-1', 5);
  await rec.sync();
  const before = rec.budget();
  await rec.forget();
  const reopened = (await newDevice(server, { storage })).rec;
  expect(reopened.budget()).toEqual(before);
  expect(reopened.recommend({ count: 99 })).toHaveLength(12);
});

test.each([
  ['weaker-trust', { privacy: { trust: 'local' } }],
  ['epsilon-too-large', { privacy: { maxEpsilon: 3.9 } }],
  ['untrusted-key', { privacy: { serverKey: 'ab'.repeat(32) } }],
  ['no-randomness', { randomBytes: (count) => new Uint8Array(count) }],
])('a device sends nothing on %s', async (code, options) => {
  const { rec, posted } = await newDevice(await newServer(), options);
  expect((await rec.sync()).error?.code).toBe(code);
  expect([posted, rec.budget().spent]).toEqual([[], 0]);
});

test('without a CSPRNG the error names the remedy', async () => {
  const { rec } = await newDevice(await newServer());
  vi.stubGlobal('crypto', undefined);
  onTestFinished(() => void vi.unstubAllGlobals());
  expect((await rec.sync()).error?.message).toContain('Pass a `randomBytes` function');
});

test('without lasting storage a device recommends but does not contribute', async () => {
  const rec = await createRecommender({ url: (await newServer()).url, privacy: { trust: 'central', maxEpsilon: 4 } });
  await rec.setConsent(true);
  expect((await rec.sync()).error?.code).toBe('no-storage');
  expect(rec.recommend()).toHaveLength(10);
});

test('a report that failed to leave is not retried under a stricter policy', async () => {
  const server = await newServer();
  const { rec, storage } = await newDevice(server, {
    fetch: (address, init) => (init.body ? Promise.reject(new Error()) : fetch(address, init)),
  });
  await rec.sync();
  const stricter = await newDevice(server, { storage, privacy: { trust: 'local' } });
  expect([(await stricter.rec.sync()).error?.code, stricter.posted]).toEqual(['weaker-trust', []]);
});

test('a model that does not fit in storage does not silence the device', async () => {
  const storage = { ...memoryStorage(), set: () => Promise.reject(new Error('QuotaExceededError')) };
  const { rec } = await newDevice(await newServer(), { storage });
  expect(await rec.sync()).toMatchObject({ outcome: 'contributed', error: { code: 'storage-full' } });
});

test('history that another tab forgets while a report is drafted is not in it', async () => {
  const storage = memoryStorage();
  const server = await newServer();
  const other = await newDevice(server, { storage });
  await other.rec.rate('sku-1', 5);
  let reads = 0;
  const watched = {
    ...storage,
    async get(key) {
      const value = await storage.get(key);
      // The first reading is on opening, and the second for the draft.
      if (key.endsWith('history:0') && ++reads === 2) await other.rec.forget();
      return value;
    },
  };
  const { rec } = await newDevice(server, { storage: watched });
  expect((await rec.sync()).outcome).toBe('contributed');
  expect((await rec.exportData()).sent[0].contents!.parts!.flatMap(({ values }) => values)).toEqual([]);
});

test('on a page without Web Locks, a store that cannot update atomically is not trusted with the budget', async () => {
  const server = await newServer();
  vi.stubGlobal('location', new URL('http://shop.test/'));
  vi.stubGlobal('navigator', {});
  onTestFinished(() => void vi.unstubAllGlobals());
  const { rec } = await newDevice(server, { storage: { ...memoryStorage(), update: undefined } });
  expect((await rec.sync()).error?.code).toBe('no-storage');
});

test('an app that turns to local trust is shown what was spent before, and that nothing is left', async () => {
  const server = await newServer();
  const { rec, storage } = await newDevice(server);
  await rec.sync();
  const stricter = await newDevice(server, { storage, privacy: { trust: 'local' } });
  expect(stricter.rec.budget()).toEqual({ ...rec.budget(), left: 0 });
  expect(rec.budget().spent).toBeGreaterThan(0);
});

test('a second device pays nothing for a scheduled round that its account has answered', async () => {
  const server = await newServer();
  const token = server.token('ann');
  await (await newDevice(server, { token })).rec.sync();
  const { rec, posted } = await newDevice(server, { token });
  expect([(await rec.sync()).outcome, rec.budget().spent, posted]).toEqual(['already-answered', 0, []]);
});
