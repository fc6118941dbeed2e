import { once } from 'node:events';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { EarlierStatus } from '@hushrec/aggregator/internal/compat/earlier-status.js';
import { doctor } from '@hushrec/aggregator/server';
import { decodeWholeModel, partsOfWhole } from '@hushrec/shared/compat';
import { filesIn } from '@hushrec/shared/parameters';
import WebSocket from 'ws';
import {
  catalogueModel,
  eventsFrom,
  fileOf,
  published,
  publishedBy,
  publishedIds,
  put,
  remove,
  shopItems,
  statusOf,
} from './support/catalogue.js';
import { hushrecHere } from './support/command.js';
import { eventually, newDevice, newFolder, scratchFolder, startServer } from './support/deployment.js';
import { LIVE, rankedIds, reachRun, storeOf } from './support/live.js';
import { finishRun } from './support/reports.js';

// Enough that a few edits make a delta, and not a new snapshot.
const ITEMS = shopItems(400);
const KITE = { id: 'kite', title: 'Kite', numbers: { price: 9.5 } };

const serverOf = async (settings: object, items = ITEMS) => startServer((await newFolder(settings, items)).folder);
const rowsOf = ({ engine }) => engine.db.selectFrom('models').selectAll().execute();
const makeOld = ({ engine }) => engine.db.updateTable('models').set({ stored_at: 0 }).execute();
const manifestOf = async (server) =>
  (({ manifests, catalogue, model }) => manifests[catalogue ?? model])(await statusOf(server));

describe.each([
  ['live', LIVE],
  ['scheduled', {}],
])('a %s deployment', (kind, settings) => {
  test('makes a whole model only when an earlier SDK asks, and never stores it', async () => {
    const made = vi.spyOn(EarlierStatus.prototype as any, 'wholeOf');
    onTestFinished(() => made.mockRestore());
    const server = await serverOf(settings);
    const [{ rec }, events] = [await newDevice(server), await eventsFrom(server)];
    await put(server, 'kite', KITE);
    await rec.sync();
    await doctor(server.folder, { url: server.url });
    await server.overview();
    expect([rec.item('kite')?.title, events.includes('catalogue-changed')]).toEqual(['Kite', true]);
    expect(made).not.toHaveBeenCalled();

    const [{ catalogue, model, manifests }] = await Promise.all([server.status(), server.status()]);
    expect(decodeWholeModel(await fileOf(server, catalogue ?? model)).items).toContain('kite');
    expect([made.mock.calls.length, manifests]).toEqual([1, undefined]);
    expect(await (await storeOf(server)).models.get(catalogue ?? model)).toBeUndefined();
  });

  test('gives an earlier SDK the same content as one file, and announces that file to its socket', async () => {
    const server = await serverOf({ ...settings, events: { view: 2 } });
    const socket = new WebSocket(`${server.url.replace('http', 'ws')}/v1/events`);
    onTestFinished(() => socket.terminate());
    await once(socket, 'open');
    const heard = once(socket, 'message');
    await put(server, 'kite', KITE);
    expect(JSON.parse(String((await heard)[0]))).toEqual(
      kind === 'live' ? { type: 'model-ready', model: (await server.status()).model } : { type: 'catalogue-changed' },
    );
    await remove(server, 'sku-7');
    const [whole, parts] = [await catalogueModel(server), await publishedBy(server)];
    expect(partsOfWhole(whole).catalogue!.items()).toEqual(parts.catalogue.items());
    expect([whole.live!.eventWeights, parts.eventWeights]).toEqual([[['view', 2]], [['view', 2]]]);
    expect(whole.items).toEqual(kind === 'live' ? await rankedIds(server) : await publishedIds(server));
  });

  test('writes only a delta and a manifest for an edit', async () => {
    const server = await serverOf(settings);
    const store = await storeOf(server);
    for (const price of [1, 2]) {
      await makeOld(store);
      await put(server, 'sku-3', { ...ITEMS[3], numbers: { price } });
      const written = (await rowsOf(store)).filter((row) => row.stored_at > 0).map(({ bytes }) => bytes.length);
      expect(written).toHaveLength(2);
      expect(Math.max(...written)).toBeLessThan(1500);
    }
    expect((await manifestOf(server)).catalogue[0].bytes).toBeGreaterThan(50_000);
  });

  test('prunes every old file but those in use, which a backup keeps', async () => {
    const server = await serverOf(settings);
    const store = await storeOf(server);
    for (const title of ['One', 'Two', 'Kite']) await put(server, 'kite', { ...KITE, title });
    await makeOld(store);
    await store.models.prune();
    const [{ model, catalogue = model }, manifest] = [await statusOf(server), await manifestOf(server)];
    // A live round also holds the manifest that earlier SDKs' models are made from.
    const held = await store.engine.db.selectFrom('windows').select('model').execute();
    const inUse = new Set([
      model,
      catalogue,
      ...held.map((window) => window.model),
      ...filesIn(manifest).map(({ digest }) => digest),
    ]);
    expect(new Set((await rowsOf(store)).map(({ digest }) => digest))).toEqual(inUse);
    expect(await published(server)).toEqual([...ITEMS, KITE]);

    const [{ folder }, backup] = [await newFolder(settings, ITEMS), join(scratchFolder(), 'backup.db')];
    await hushrecHere('backup', server.folder, backup);
    await hushrecHere('restore', folder, backup, '--no-later-runs');
    const restored = await startServer(folder);
    for (const { digest } of filesIn(manifest))
      expect(await fileOf(restored, digest)).toEqual(await fileOf(server, digest));
    await put(restored, 'cup');
    expect(await published(restored)).toEqual([...ITEMS, KITE, { id: 'cup' }]);
  });
});

test('a catalogue that comes back is stored again, even if only its manifest was kept', async () => {
  const server = await serverOf({}, ITEMS.slice(0, 2));
  const [store, before] = [await storeOf(server), await manifestOf(server)];
  await put(server, 'kite', KITE);
  await store.engine.db.deleteFrom('models').where('digest', '=', before.catalogue[0].digest).execute();
  await remove(server, 'kite');
  expect(await manifestOf(server)).toEqual(before);
  expect(await published(server)).toEqual(ITEMS.slice(0, 2));
});

test('a stream of new snapshots keeps only a few of them', async () => {
  const server = await serverOf({}, shopItems(600));
  // A number that no item has any more forces a snapshot.
  for (let i = 0; i < 12; i++) await put(server, 'kite', { numbers: { [`stock ${i}`]: 1 } });
  const large = (await rowsOf(await storeOf(server))).filter(({ bytes }) => bytes.length > 2 ** 16);
  expect(large).toHaveLength(8);
});

test("a live round keeps its manifest and its files while a scheduled run's model is put back", async () => {
  const scheduled = await serverOf({ ...LIVE, users: 1, budget: { epsilon: 100 } }, ITEMS.slice(0, 6));
  await finishRun(scheduled);
  await scheduled.close();
  await hushrecHere('live', scheduled.folder, '--carry-over', 'devices');
  const server = await startServer(scheduled.folder);
  await reachRun(server, 2);
  await server.asAdmin('/v1/admin/runs/1/publish', 'POST');
  await eventually(async () => (({ model, round }) => model !== round.model)(await statusOf(server)));
  const store = await storeOf(server);
  await makeOld(store);
  await store.models.prune();
  const { manifest, catalogue } = await publishedBy(server, ({ round }) => round.model);
  expect([manifest?.version, catalogue.size]).toEqual([1, 6]);
  expect((await (await newDevice(server)).rec.sync()).outcome).toBe('contributed');
});
