import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { memoryStorage } from '@hushrec/client-sdk/internal';
import { sendRule, serverOf } from '../support/catalogue.js';
import { run } from '../support/command.js';
import { eventually, newDevice, scratchFolder } from '../support/deployment.js';
import { arrive, LIVE, liveServer, nextRound, openCounts, reachRun, SHOP, storeOf } from '../support/live.js';
import { spawnServer } from '../support/processes.js';
import { buildRelease } from '../support/release.js';
import { passingDays } from '../support/sealing.js';

const released = await buildRelease('d7e0b32');
const privacy = { trust: 'central', maxEpsilon: 4 };
const SOON = { timeout: 20_000 };

async function releasedServer() {
  const [items, folder] = [join(scratchFolder(), 'items.json'), scratchFolder()];
  writeFileSync(items, JSON.stringify(SHOP));
  const flags = '--feedback clicks --trust central --epsilon 4'.split(' ');
  expect(await run(process.execPath, [released.bin, 'init', folder, '--items', items, ...flags])).toMatchObject({
    code: 0,
  });
  return spawnServer(folder, 0, {}, released.bin);
}

test("the release's server cannot say whether a closing page's report arrived, so its events are not sent twice", async () => {
  const server = await releasedServer();
  const options = { storage: memoryStorage(), token: server.token('ann') };
  const unanswered = (url, init) =>
    fetch(url, init).then((answer) => (init.keepalive ? new Promise(() => {}) : answer));
  const first: any = await newDevice(server, { ...options, fetch: unanswered });
  await arrive(first);
  await first.rec.click('sku-1');
  first.rec.visit.send(true).catch(() => {});
  await eventually(async () => (await server.overview()).round.reports === 1);
  await first.rec.close();
  await nextRound(server);
  const { rec } = await newDevice(server, options);
  await rec.click('sku-2');
  expect((await rec.sync()).outcome).toBe('contributed');
  expect((await rec.exportData()).sent).toMatchObject([
    { status: 'no-answer' },
    { status: 'delivered', contents: { parts: { 0: { items: ['sku-2'] } } } },
  ]);
});

test("the release's tab stops at a withdrawal, and what it records afterwards is not shared", async () => {
  const server = await liveServer();
  const { rec, storage } = await newDevice(server);
  const old = await released.sdk.createRecommender({ url: server.url, privacy, storage, token: server.token() });
  await old.click('sku-0');
  await rec.exportData();
  await rec.setConsent(false);
  await new Promise((resolve) => setTimeout(resolve, 5));
  await old.click('sku-1');
  await rec.setConsent(true);
  expect((await old.sync()).error.code).toBe('storage-newer');
  await rec.sync();
  expect(Object.keys(await openCounts(server, await storeOf(server)))).toEqual(['sku-0']);
});

test('the release cannot write over a ledger that keeps a lifetime limit, and still opens one that does not', async () => {
  const server = await liveServer();
  const openedAfter = async (limits: object) => {
    const { rec, storage } = await newDevice(server, { privacy: limits });
    await rec.sync();
    return released.sdk.createRecommender({ url: server.url, privacy, storage });
  };
  await expect(openedAfter({ lifetimeEpsilon: 10 })).rejects.toMatchObject({ code: 'storage-newer' });
  expect((await openedAfter({})).budget().spent).toBeGreaterThan(3);
});

/** The release on a server whose rules hide sku-0 for good, and the garden's two items for the second minute. */
async function underRules(settings: object) {
  const [pass, server] = [passingDays(), await serverOf(settings, SHOP)];
  const old = await released.sdk.createRecommender({
    url: server.url,
    privacy,
    storage: memoryStorage(),
    token: server.token(),
  });
  onTestFinished(() => old.close());
  const [from, until] = [1, 2].map((minutes) => new Date(Date.now() + minutes * 60_000));
  await sendRule(server, 'recall', { action: 'hide', items: ['sku-0'] });
  await sendRule(server, 'one-shelf', { action: 'hide', items: ['sku-1'], shelf: 'home' });
  await sendRule(server, 'frost', { action: 'hide', tags: ['garden'], from, until });
  async function offered(): Promise<string> {
    await old.sync();
    return old
      .recommend({ seen: 'include' })
      .map(({ item }) => item.at(-1))
      .sort()
      .join('');
  }
  return { server, old, offered, passMinute: () => pass(1 / 24 / 60) };
}

test("the release offers no item while a scheduled server's rule hides it", async () => {
  const { offered, passMinute } = await underRules({});
  expect(await offered()).toBe('12345');
  for (const items of ['145', '12345']) {
    passMinute();
    await expect.poll(offered, SOON).toBe(items);
  }
});

test("nor a live server's, which still learns about a hidden item from the release's reports", async () => {
  const { server, old, offered, passMinute } = await underRules({
    ...LIVE,
    epsilon: 1e6,
    round: { minReports: 10, windowSeconds: 1 },
  });
  expect(await offered()).toBe('12345');
  passMinute();
  await expect.poll(offered, SOON).toBe('145');
  const report = async (user: string, items = ['sku-3']) => {
    const options = { url: server.url, privacy: { ...privacy, maxEpsilon: 1e6 }, token: server.token(user) };
    const rec = await released.sdk.createRecommender({ ...options, storage: memoryStorage() });
    onTestFinished(() => rec.close());
    for (const item of items) await rec.click(item);
    await rec.setConsent(true);
    expect((await rec.sync()).outcome).toBe('contributed');
  };
  await report('first', ['sku-3', 'sku-4']);
  expect(Object.keys(await openCounts(server, await storeOf(server))).sort()).toEqual(['sku-3', 'sku-4']);
  for (let user = 1; user < 10; user++) await report(`user-${user}`);
  await reachRun(server, 2);
  expect(await offered()).toBe('145');
  passMinute();
  await expect.poll(offered, SOON).toBe('12345');
  expect(old.trending()[0].item).toBe('sku-3');
});

test('the release reports to a round that counts shelves, and adds nothing to their counts', async () => {
  const server = await liveServer({ shelves: ['home'] });
  const old = await released.sdk.createRecommender({
    url: server.url,
    privacy,
    storage: memoryStorage(),
    token: server.token(),
  });
  onTestFinished(() => old.close());
  for (const item of ['sku-1', 'sku-2', 'sku-3']) await old.click(item);
  await old.setConsent(true);
  expect((await old.sync()).outcome).toBe('contributed');
  const { parts } = (await old.exportData()).sent[0].contents;
  expect([parts[0].items.length, parts.at(-2).values.filter(Boolean)]).toEqual([3, []]);
});
