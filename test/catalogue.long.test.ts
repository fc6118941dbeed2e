import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readConfig } from '@hushrec/aggregator';
import {
  catalogueModel,
  eventsFrom,
  itemsFile,
  published,
  publishedBy,
  publishedIds,
  put,
  refusalOf,
  remove,
  serverOf,
  shopItems,
} from './support/catalogue.js';
import { hushrec, hushrecHere } from './support/command.js';
import { changeConfig, eventually, newFolder, scratchFolder, startServer } from './support/deployment.js';
import { LIVE, modelOf, reachRun, storeOf } from './support/live.js';
import { finishRun } from './support/reports.js';

const ITEMS = shopItems(3);
const IDS = ITEMS.map(({ id }) => id);
const KITE = { title: 'Kite', tags: ['toys'], numbers: { price: 9.5 }, url: '/kite', image: 'https://a.test/k.png' };

describe.each([
  ['live', LIVE],
  ['scheduled', {}],
])('a %s deployment', (kind, settings) => {
  test('has published an edit by the time it answers, and tells its sockets', async () => {
    const server = await serverOf(settings);
    const [before, events] = [await server.status(), await eventsFrom(server)];
    expect(await published(server)).toEqual(ITEMS);
    expect('catalogue' in before).toBe(kind === 'scheduled');
    expect(await (await put(server, 'kite', KITE)).json()).toEqual({ id: 'kite', ...KITE });
    await put(server, 'sku-1', { id: 'sku-1', title: 'Only a title' });
    expect((await remove(server, 'sku-0')).status).toBe(204);
    expect(await published(server)).toEqual([
      { id: 'sku-1', title: 'Only a title' },
      ITEMS[2],
      { id: 'kite', ...KITE },
    ]);
    const after = await server.status();
    expect([after.sequence > before.sequence, after.plan]).toEqual([true, before.plan]);

    await put(server, 'kite', KITE);
    await server.asAdmin('/v1/admin/runs/1/abandon', 'POST');
    await server.asAdmin('/v1/admin/runs', 'POST');
    await eventually(() => events.includes('round-opened'));
    expect(events.filter((type) => type === 'catalogue-changed')).toHaveLength(3);
  });

  test('keeps concurrent edits of odd ids through a restart and a restore, until the catalogue is replaced', async () => {
    const first = await serverOf(settings);
    const odd = ['a/b', '/c/', 'чай 🍵', '__proto__', '50%', 'nul\0', 'a?b#c', 'x'.repeat(256)];
    await Promise.all([...odd.map((id) => put(first, id)), remove(first, 'sku-0')]);
    const edited = [...odd, 'sku-1', 'sku-2'].sort();
    await first.close();
    expect((await publishedIds(await startServer(first.folder))).sort()).toEqual(edited);

    const [{ folder }, backup] = [await newFolder(settings, ITEMS), join(scratchFolder(), 'backup.db')];
    await hushrecHere('backup', first.folder, backup);
    await hushrecHere('restore', folder, backup, '--no-later-runs');
    const restored = await startServer(folder);
    await eventually(async () => (await restored.overview()).phase === 'open' || kind === 'scheduled');
    expect((await publishedIds(restored)).sort()).toEqual(edited);
    for (let time = 0; time < 2; time++) {
      await put(restored, 'kite');
      expect(await hushrecHere('catalogue', folder, '--items', itemsFile(ITEMS))).toMatchObject({ code: 0 });
      await expect.poll(async () => (await publishedIds(restored)).sort(), { timeout: 20_000 }).toEqual(IDS);
    }
  });

  test('publishes the event types of its latest start, in the open round', async () => {
    const { folder } = await newFolder(settings, ITEMS);
    for (const events of [undefined, { view: 1, purchase: 5 }, { view: 0.5 }, undefined]) {
      changeConfig(folder, { events });
      const server = await startServer(folder);
      expect((await publishedBy(server)).eventWeights).toEqual(events && Object.entries(events));
      expect(await server.overview()).toMatchObject({ run: 1, phase: 'open' });
      await server.close();
    }
  });

  test('keeps few of the files that a stream of edits replaces, and always the current one', async () => {
    const server = await serverOf(settings);
    for (let i = 0; i < 50; i++) await put(server, 'kite', { numbers: { stock: i } });
    const { engine, models } = await storeOf(server);
    expect((await engine.db.selectFrom('models').select('digest').execute()).length).toBeLessThanOrEqual(70);
    await engine.db.updateTable('models').set({ stored_at: 0 }).execute();
    await models.prune();
    expect((await published(server)).at(-1)).toEqual({ id: 'kite', numbers: { stock: 49 } });
  });
});

test('a bad edit is refused with the name of the field, and changes nothing', async () => {
  const server = await serverOf(LIVE, ITEMS.slice(0, 1));
  const before = await server.status();
  for (const [body, expected] of [
    [{ url: 'javascript:alert(1)' }, '400 url: must be an http(s)'],
    [{ image: `/${'x'.repeat(2000)}` }, '400 image:'],
    [{ id: 'other' }, '400 id:'],
    [{ title: 'x'.repeat(201) }, '400 title:'],
    [{ tags: ['a', 1] }, '400 tags.1:'],
    [{ tags: Array(33).fill('a') }, '400 tags:'],
    [{ numbers: { price: '5' } }, '400 numbers.price:'],
    ['{"numbers": {"__proto__": 1}}', '400 numbers.__proto__:'],
    [{ numbers: { ...Array(17).fill(1) } }, '400 numbers:'],
    [{ price: 5 }, '400 Unrecognized key: "price"'],
    ['{', '400 The body is not JSON'],
    [[], '400 The body is not an object'],
    [{ title: 'x'.repeat(2 ** 17) }, '413'],
  ] as const)
    expect(await refusalOf(put(server, 'kite', body))).toContain(expected);
  expect(await refusalOf(put(server, 'x'.repeat(257)))).toContain('400 id:');
  expect(await refusalOf(remove(server, 'kite'))).toContain('404 id:');
  expect(await refusalOf(remove(server, 'sku-0'))).toContain('409 This is the last item');
  for (const edit of [put, remove]) expect((await edit({ ...server, admin: 'wrong' }, 'sku-0')).status).toBe(401);
  expect(await server.status()).toEqual(before);
});

test("an edit leaves a scheduled run's models alone, and the next run trains on it", async () => {
  const server = await serverOf({ users: 1, budget: { epsilon: 100 } });
  const { model, round } = await server.status();
  await put(server, 'kite', KITE);
  expect(await server.status()).toMatchObject({ model, round });
  expect(await catalogueModel(server)).toMatchObject({ feedback: 'ratings', scale: { low: 1, high: 5 }, rounds: 0 });
  await finishRun(server);
  expect((await modelOf(server)).items).not.toContain('kite');
  await remove(server, 'sku-0');
  expect(await publishedIds(server)).toEqual(['sku-1', 'sku-2', 'kite']);
  await server.asAdmin('/v1/admin/runs', 'POST');
  await finishRun(server);
  expect((await modelOf(server)).items.sort()).toEqual(['kite', 'sku-1', 'sku-2']);

  await server.close();
  await hushrecHere('live', server.folder);
  const live = await startServer(server.folder);
  await reachRun(live, 3);
  expect(await live.status()).not.toHaveProperty('catalogue');
});

test('event types come from init, the config or the environment, and bad ones are refused', async () => {
  const folder = join(scratchFolder(), 'server');
  const flags = ['--items', itemsFile(ITEMS), '--feedback', 'clicks', '--trust', 'central', '--epsilon', '4'];
  for (const [events, expected] of [
    ['view', 'such as view=1'],
    ['view=0', 'a strength above 0'],
    ['view=1,view=2', 'only once'],
  ])
    expect((await hushrec('init', folder, ...flags, '--events', events)).stderr).toContain(expected);
  await hushrecHere('init', folder, ...flags, '--events', 'view=1, purchase=5');
  expect(await readConfig(folder)).toMatchObject({ events: { view: 1, purchase: 5 } });
  expect(await readConfig(folder, { HUSHREC_EVENTS: 'play=2' })).toMatchObject({ events: { play: 2 } });
  changeConfig(folder, { events: { view: 1001 } });
  await expect(readConfig(folder)).rejects.toThrow('events.view');
});
