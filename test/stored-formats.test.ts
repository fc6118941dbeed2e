import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { memoryStorage } from '@hushrec/client-sdk/internal';
import { loadDataset } from '@hushrec/data';
import { decodeModel } from '@hushrec/shared/parameters';
import { Journal } from '@hushrec/simulator/internal/sweep/journal.js';
import { published, publishedBy, put, statusOf } from './support/catalogue.js';
import { hushrecHere, ROOT } from './support/command.js';
import { changeConfig, newDevice, newFolder, reachRound, scratchFolder, startServer } from './support/deployment.js';
import { LIVE, openCounts, rankedIds, reachRun, SHOP, storeOf } from './support/live.js';
import { finishRun, reportFor } from './support/reports.js';

const V1 = join(ROOT, 'test/fixtures/v1');
const read = (name: string) => readFileSync(join(V1, name));

// Budgets run by the calendar, so the clock is set to just after the files were written.
beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: 1_797_751_300_000, shouldAdvanceTime: true }));
afterEach(() => void vi.useRealTimers());

function copyOf(name: string, from = V1) {
  const folder = scratchFolder();
  cpSync(join(from, name), folder, { recursive: true });
  // Git does not keep the permissions that secret files need.
  for (const file of readdirSync(folder)) chmodSync(join(folder, file), 0o600);
  return folder;
}

test('a server of version 1 keeps its ledger, model and open sum, takes a report of that time, and finishes', async () => {
  const server = await startServer(copyOf('central'));
  const overview = await server.overview();
  expect(overview).toMatchObject({
    run: 2,
    round: { index: 2, reports: 1 },
    budget: { spent: expect.closeTo(113.936) },
  });
  expect(overview.ledger).toHaveLength(7);
  expect(Buffer.from(await (await fetch(`${server.url}/v1/model`)).arrayBuffer())).toEqual(read('model.bin'));
  expect(await (await server.post(read('report.bin'))).json()).toEqual({ status: 'accepted' });
  await server.post(reportFor(await server.status()));
  await reachRound(server, 3);
  await finishRun(server, 3);
  expect(await server.overview()).toMatchObject({ run: 2, phase: 'finished' });
});

test('a device of version 1 keeps its history, model and charges', async () => {
  const storage = memoryStorage();
  for (const [key, value] of Object.entries(JSON.parse(String(read('device.json'))))) await storage.set(key, value);
  const expected = JSON.parse(String(read('device-expected.json')));
  const { rec, posted } = await newDevice(await startServer(copyOf('central')), {
    storage,
    asShipped: true,
    privacy: { maxEpsilon: 1000 },
  });
  expect(await rec.exportData()).toMatchObject({ history: expected.history, sent: expected.sent });
  expect(rec.recommend({ count: 3 }).map(({ item }) => item)).toEqual(expected.top);
  expect(rec.predict('sku-8').value).toBeCloseTo(expected.prediction, 9);
  expect([(await rec.sync()).error, rec.getSnapshot().error, posted]).toEqual([undefined, undefined, []]);
});

test('a leader and a helper of version 1 finish a round with a share that was still waiting', async () => {
  const helper = await startServer(copyOf('helper'));
  const folder = copyOf('leader');
  changeConfig(folder, { helperUrl: helper.url });
  const leader = await startServer(folder);
  await leader.post(reportFor(await leader.status()));
  await reachRound(leader, 1);
  for (const server of [leader, helper])
    expect((await server.overview()).ledger).toMatchObject([{ round: 0, reports: 3 }]);
});

test('a helper of version 2 is seen to be a copy, and keeps its charges through a recovery', async () => {
  const from = join(ROOT, 'test/fixtures/v2');
  const [folder, emptied] = [copyOf('helper', from), copyOf('helper', from)];
  rmSync(join(emptied, 'hushrec.db'));
  await expect(startServer(emptied)).rejects.toThrow('has used a database before');
  await expect(startServer(folder)).rejects.toThrow('The database is a copy');
  expect(await hushrecHere('recover', folder, '--no-later-runs')).toMatchObject({ code: 0 });
  expect((await (await startServer(folder)).overview()).ledger).toContainEqual(
    expect.objectContaining({ round: 0, reports: 1 }),
  );
});

test('a server of version 2 keeps its edits, links and event types', async () => {
  const server = await startServer(copyOf('edited', join(ROOT, 'test/fixtures/v2')));
  const items = [
    { id: 'tea', title: 'Green tea', url: '/tea', image: 'https://shop.example/tea.jpg' },
    { id: 'toys/kite', title: 'Kite' },
  ];
  expect(await published(server)).toEqual(items);
  await put(server, 'cup');
  expect(await published(server)).toEqual([...items, { id: 'cup' }]);
  expect((await publishedBy(server)).eventWeights).toEqual(Object.entries({ view: 1, purchase: 5 }));
});

test('a server of version 3 opens reports with both keys of its open round', async () => {
  const server = await startServer(copyOf('sealing', join(ROOT, 'test/fixtures/v3')));
  for (const name of ['earlier-report.bin', 'later-report.bin'])
    expect(await (await server.post(readFileSync(join(server.folder, name)))).json()).toEqual({ status: 'accepted' });
});

test('a backup of version 1 restores', async () => {
  const { folder } = await newFolder();
  const backup = join(scratchFolder(), 'backup.db');
  cpSync(join(V1, 'backup.db'), backup);
  expect(await hushrecHere('restore', folder, backup)).toMatchObject({ code: 0 });
  expect(readFileSync(backup)).toEqual(read('backup.db'));
  const server = await startServer(folder);
  expect((await server.overview()).runs).toMatchObject([{ phase: 'abandoned' }, { phase: 'finished', serving: true }]);
});

test('a model file and a sweep journal of version 1 open', async () => {
  expect(decodeModel(read('model.bin'))).toMatchObject({
    feedback: 'ratings',
    rounds: 5,
    items: expect.arrayContaining(['sku-0', 'sku-11']),
  });
  const [data, held] = ['train.csv', 'test.csv'].map((name) => join(V1, 'sweep', name));
  const dataset = await loadDataset({ data, test: held, feedback: 'ratings', scale: { low: 1, high: 5 }, seed: 1 });
  expect(new Journal(join(V1, 'sweep'), [dataset], '0.1.0').get({ users: 2, seed: 1 })).toMatchObject({
    noSharing: { metrics: { rmse: Math.sqrt(2.5) } },
  });
});

test.each(['clicks', 'ratings'])(
  'a live server and device of version 2 go on with an open round of %s',
  async (feedback) => {
    const from = join(ROOT, 'test/fixtures/v2', feedback);
    const json = (name: string) => JSON.parse(readFileSync(join(from, name), 'utf8'));
    const { now, spent, ...kept } = json('device-expected.json');
    vi.setSystemTime(now + 1000);
    const folder = copyOf('server', from);
    const server = await startServer(folder);
    const storage = memoryStorage();
    for (const [key, value] of Object.entries(json('device.json'))) await storage.set(key, value);
    const privacy = { maxEpsilon: 300 };
    const { rec } = await newDevice(server, { storage, privacy, asShipped: true, token: server.token('ann') });
    expect(await rec.exportData()).toMatchObject({ ...kept, budget: { spent } });
    expect((await server.overview()).budget.spent).toBeCloseTo(spent, 6);

    await (feedback === 'clicks' ? rec.click('sku-5') : rec.rate('sku-5', 5));
    expect([(await rec.sync()).outcome, rec.budget().spent]).toEqual(['contributed', spent]);
    expect(Object.keys(await openCounts(server, await storeOf(server))).sort()).toEqual(['sku-2', 'sku-5']);
    await server.close();
    changeConfig(folder, { round: { minReports: 1, windowSeconds: 0 } });
    const next = await startServer(folder);
    await reachRun(next, 4);
    expect((await next.overview()).runs[1]).toMatchObject({ run: 3, phase: 'finished' });
    const newcomer = await newDevice(next, { privacy });
    await newcomer.rec.sync();
    expect(newcomer.rec.recommend()[0].item).toBe('sku-4');
  },
);

test('a device of version 2 with reserved room keeps its large model, and what its closing page left', async () => {
  const from = join(ROOT, 'test/fixtures/v2/reserved');
  const { now, top, ...kept } = JSON.parse(readFileSync(join(from, 'device-expected.json'), 'utf8'));
  vi.setSystemTime(now + 1000);
  const storage = memoryStorage();
  const stored = JSON.parse(String(gunzipSync(readFileSync(join(from, 'device.json.gz')))));
  for (const [key, value] of Object.entries(stored)) await storage.set(key, value);
  const { rec } = await newDevice({ url: '/unused' }, { storage, asShipped: true });
  expect(await rec.exportData()).toMatchObject(kept);
  expect(rec.recommend({ count: 2 }).map(({ item }) => item)).toEqual(top);
});

test('a device of version 2 keeps its typed and imported events, and a scheduled catalogue', async () => {
  const json = (name: string) => JSON.parse(readFileSync(join(ROOT, 'test/fixtures/v2/tracked', name), 'utf8'));
  const storage = memoryStorage();
  for (const [key, value] of Object.entries(json('device.json'))) await storage.set(key, value);
  const { rec } = await newDevice({ url: '/unused' }, { storage, asShipped: true });
  expect({ history: (await rec.exportData()).history, item: rec.item('sku-1') }).toEqual(json('device-expected.json'));
  expect(rec.recommend({ seen: 'only', seenAs: 'order' })).toMatchObject([{ item: 'sku-0' }]);
});

test('a device of version 2 keeps a model that is stored in pieces', async () => {
  const storage = memoryStorage();
  const stored = JSON.parse(String(gunzipSync(readFileSync(join(ROOT, 'test/fixtures/v2/pieces/device.json.gz')))));
  for (const [key, value] of Object.entries(stored)) await storage.set(key, value);
  const { rec } = await newDevice({ url: '/unused' }, { storage, asShipped: true });
  expect(rec.getSnapshot()).toEqual({ hasModel: true, consent: true, error: undefined });
  expect(rec.recommend()).toMatchObject([{ fallback: false }, { fallback: false }]);
  expect((await rec.exportData()).history).toMatchObject([{ rating: 5 }]);
});

test("a server of version 2 keeps its rounds' summaries and its refusals by the hour", async () => {
  const from = join(ROOT, 'test/fixtures/v2/scored');
  const { now, rounds, refusals } = JSON.parse(readFileSync(join(from, 'expected.json'), 'utf8'));
  vi.setSystemTime(now + 1000);
  const server = await startServer(copyOf('server', from));
  expect(await (await server.asAdmin('/v1/admin/health')).json()).toMatchObject({ rounds, refusals });
});

test('a device of version 3 keeps what its consent covers, and what it knows of its reports', async () => {
  const json = (name: string) => JSON.parse(readFileSync(join(ROOT, 'test/fixtures/v3/consent', name), 'utf8'));
  const { now, ...kept } = json('device-expected.json');
  vi.setSystemTime(now + 1000);
  const storage = memoryStorage();
  for (const [key, value] of Object.entries(json('device.json'))) await storage.set(key, value);
  const { rec } = await newDevice({ url: '/unused' }, { storage, privacy: { lifetimeEpsilon: 10 } });
  expect(JSON.parse(JSON.stringify(await rec.exportData()))).toMatchObject(kept);
});

const FILES = join(ROOT, 'test/fixtures/v3/files');
const expectedOfFiles = () => JSON.parse(readFileSync(join(FILES, 'expected.json'), 'utf8'));

test('a server of version 3 keeps its manifest, snapshot, delta and popularity, and goes on from them', async () => {
  const { now, model, manifest } = expectedOfFiles();
  vi.setSystemTime(now + 1000);
  const server = await startServer(copyOf('server', FILES));
  expect([(await statusOf(server)).manifests, manifest.catalogue.length]).toEqual([{ [model]: manifest }, 2]);
  const items = await published(server);
  expect([items.length, items[0].title, items.at(-1)]).toEqual([100, 'Teapot number 1', { id: 'kite', title: 'Kite' }]);
  await server.asAdmin('/v1/admin/runs/2/abandon', 'POST');
  await reachRun(server, 3);
  expect([(await rankedIds(server))[0], await published(server)]).toEqual(['sku-4', items]);
});

test('a device of version 3 keeps the files of its model', async () => {
  const { now, top } = expectedOfFiles();
  vi.setSystemTime(now + 1000);
  const storage = memoryStorage();
  const stored = JSON.parse(String(gunzipSync(readFileSync(join(FILES, 'device.json.gz')))));
  for (const [key, value] of Object.entries(stored)) await storage.set(key, value);
  const { rec } = await newDevice({ url: '/unused' }, { storage, asShipped: true });
  expect(rec.recommend({ count: 3 }).map(({ item }) => item)).toEqual(top);
  expect(rec.item('kite')).toMatchObject({ title: 'Kite' });
});

test('a history model with a manifest is taken up, and one that lacks a file is refused', async () => {
  const { folder } = await newFolder(LIVE, SHOP);
  const stored = JSON.parse(readFileSync(join(ROOT, 'test/fixtures/v3/history/history-model.json'), 'utf8'));
  const startWith = (changes: object) => {
    writeFileSync(join(folder, 'history-model.json'), JSON.stringify({ ...stored, ...changes }));
    return startServer(folder);
  };
  await expect(startWith({ files: stored.files.slice(1) })).rejects.toThrow('Copy the file again');
  const server = await startWith({});
  expect([stored.version, (await rankedIds(server))[0]]).toEqual([2, 'sku-4']);
  expect((await server.overview()).budget.history.epsilon).toBeCloseTo(4, 1);
});
