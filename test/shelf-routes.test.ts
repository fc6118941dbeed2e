import { once } from 'node:events';
import express from 'express';
import { expect, onTestFinished, test, vi } from 'vitest';
import { problemHandler } from '@hushrec/aggregator/internal/http/problem.js';
import { MOST_WAITING_SHELVES, shelfRoutes } from '@hushrec/aggregator/internal/http/shelf-routes.js';
import { publishedBy, put, refusalOf, remove, sendRule, shopItems } from './support/catalogue.js';
import { eventually, newDevice, newFolder, reachRound, startServer } from './support/deployment.js';
import { liveServer, reachRun, SHOP } from './support/live.js';

const ITEMS = SHOP.map((item) => ({ ...item, url: `/p/${item.id}`, image: `https://cdn.shop.example/${item.id}.jpg` }));

const shelfOf = async ({ url }, path: string) => (await (await fetch(`${url}/v1/${path}`)).json()).items;

const previewOf = async (server, query: string) => (await server.asAdmin(`/v1/admin/preview?${query}`)).json();

/** The preview must give what a device does, with scores that differ by at most the moments between the two. */
async function expectPreviewAsOnADevice(server, rec, item: string, details?: object) {
  const options = { shelf: 'home' };
  const shelves: any = { trending: rec.trending(options) };
  if (!details) shelves.basket = rec.recommend({ ...options, basket: [item] });
  await rec.track(item, { details });
  if (!(await publishedBy(server)).live) await rec.rate(item, 5);
  Object.assign(shelves, { similar: rec.similar(item, options), viewed: rec.recommend(options) });
  const preview = await previewOf(server, `item=${item}&shelf=home`);
  for (const [name, shelf] of Object.entries<any[]>(shelves)) {
    expect(shelf.length, name).toBeGreaterThan(1);
    const close = shelf.map((entry) => ({ ...entry, score: expect.closeTo(entry.score, 2) }));
    expect(preview[name].items, name).toEqual(close);
  }
  return preview;
}

/** Gives the trending shelf. */
async function expectAsOnANewDevice(server) {
  const { rec } = await newDevice(server, { consents: false });
  await rec.sync();
  const shelves = {
    trending: rec.trending(),
    'trending?count=3&tags=garden&tags=home': rec.trending({ count: 3, tags: ['garden', 'home'] }),
    'similar?item=sku-2': rec.similar('sku-2'),
    'similar?item=sku-0&item=sku-4&count=2': rec.similar(['sku-0', 'sku-4'], { count: 2 }),
    'similar?item=unknown&tags=home': rec.similar('unknown', { tags: ['home'] }),
  };
  await expectPreviewAsOnADevice(server, rec, 'sku-2');
  await rec.close();
  for (const [path, shelf] of Object.entries(shelves)) {
    expect(shelf.length, path).toBeGreaterThan(1);
    expect(await shelfOf(server, path), path).toEqual(shelf);
  }
  return shelves.trending;
}

test('a live server gives the shelves of a device with no history, and follows the model and the catalogue', async () => {
  const server = await liveServer({ epsilon: 1e6, round: { minReports: 10, windowSeconds: 1 } }, ITEMS);
  const before = await expectAsOnANewDevice(server);
  expect(before[0]).toMatchObject({ title: 'Red teapot', url: '/p/sku-0', image: ITEMS[0].image, fallback: false });
  for (let report = 0; report < 10; report++) {
    const { rec } = await newDevice(server, { privacy: { maxEpsilon: 1e6 } });
    await rec.click('sku-3');
    await rec.sync();
    await rec.close();
  }
  await reachRun(server, 2);
  expect((await expectAsOnANewDevice(server))[0].item).toBe('sku-3');
  await remove(server, 'sku-1');
  await put(server, 'new', { title: 'Garden fork' });
  await eventually(async () => (await shelfOf(server, 'trending')).some(({ item }) => item === 'new'));
  expect((await expectAsOnANewDevice(server)).map(({ item }) => item)).not.toContain('sku-1');
});

test('a scheduled server does too, before and after it has trained', async () => {
  const server = await startServer((await newFolder({ round: { minReports: 1, windowSeconds: 0.01 } }, ITEMS)).folder);
  expect((await expectAsOnANewDevice(server))[0]).toMatchObject({ title: 'Red teapot', fallback: true });
  const { rec } = await newDevice(server);
  onTestFinished(() => rec.close());
  await rec.rate('sku-3', 5);
  const { rounds } = (await server.status()).plan;
  for (let round = 1; round <= rounds.length; round++) {
    await rec.sync();
    await reachRound(server, round < rounds.length ? round : undefined);
  }
  await eventually(async () => (await server.status()).round === null);
  expect(await expectAsOnANewDevice(server)).toContainEqual(expect.objectContaining({ fallback: false }));
});

test('an item outside the selection is listed as such, and is previewed from its details, with the rules of the shelf', async () => {
  const items = shopItems(800);
  Object.assign(items[5], { title: 'Garden fork', tags: ['garden'] });
  Object.assign(items[500], { title: 'Garden spade', tags: ['garden'] });
  const server = await liveServer({ selection: { megabytes: 0.01 } }, items as never);
  expect((await (await server.asAdmin('/v1/admin/items?search=garden')).json()).unselected).toEqual(['sku-500']);
  expect((await previewOf(server, 'item=sku-500')).similar.items[0].item).toBe('sku-5');
  await sendRule(server, 'pin', { action: 'pin', items: ['sku-9'], shelf: 'home' });
  const { rec } = await newDevice(server, { consents: false });
  onTestFinished(() => rec.close());
  await rec.sync();
  const preview = await expectPreviewAsOnADevice(server, rec, 'sku-500', {
    title: items[500].title,
    tags: items[500].tags,
  });
  expect([preview, await previewOf(server, 'item=sku-5')]).toMatchObject([
    { isUnselected: true },
    { isUnselected: false },
  ]);
  expect(preview.basket.items.slice(0, 2)).toMatchObject([{ item: 'sku-9', pinned: true }, { item: 'sku-5' }]);
  expect(await refusalOf(server.asAdmin('/v1/admin/preview?item=none'))).toMatch(/^404 .*no such item/);
  expect(await refusalOf(server.asAdmin('/v1/admin/preview'))).toMatch(/^400 Give item once/);
  expect((await fetch(`${server.url}/v1/admin/preview?item=sku-1`)).status).toBe(401);
});

test('a shelf may be cached but not read by a page, and a bad request says what is wrong', async () => {
  const origin = 'https://shop.example';
  const { url } = await liveServer({ allowedOrigins: [origin] });
  const headerOf = async (path: string, name: string) =>
    (await fetch(`${url}/v1/${path}`, { headers: { origin } })).headers.get(name);
  expect(await headerOf('round', 'access-control-allow-origin')).toBe(origin);
  for (const path of ['trending', 'similar?item=sku-0']) {
    expect(await headerOf(path, 'access-control-allow-origin')).toBeNull();
    expect(await headerOf(path, 'cache-control')).toBe('public, max-age=60');
  }
  const bad = {
    count: ['0', '101', '1.5', 'ten', '', '1&count=2'].map((count) => `trending?count=${count}`),
    tags: ['trending?tags=', `trending?${'tags=a&'.repeat(21)}`],
    item: ['similar', 'similar?item=', `similar?${'item=a&'.repeat(21)}`],
  };
  for (const [name, paths] of Object.entries(bad))
    for (const path of paths) {
      const response = await fetch(`${url}/v1/${path}`);
      expect(response.headers.get('content-type'), path).toContain('application/problem+json');
      expect(await response.json(), path).toMatchObject({ status: 400, detail: expect.stringContaining(name) });
    }
});

test('requests that wait for a new model read it once, and one too many is refused', async () => {
  let finishLoading!: (model: object) => void;
  const load = vi.fn(() => new Promise((resolve) => (finishLoading = resolve)));
  const aggregator = {
    board: { current: { serving: 'a', catalogueModel: '' } },
    store: { models: { load }, clock: { date: Date.now } },
  };
  let isLoaded = false;
  function rank({ stored }: any) {
    isLoaded ||= Boolean(stored);
    return isLoaded ? '{"items":[]}' : undefined;
  }
  const listener = express()
    .use(shelfRoutes(aggregator as never, rank), problemHandler(console as never, vi.fn()))
    .listen(0, '127.0.0.1');
  await once(listener, 'listening');
  onTestFinished(() => void listener.close().closeAllConnections());
  const ask = async () => (await fetch(`http://127.0.0.1:${(listener.address() as any).port}/v1/trending`)).status;
  const statuses = Array.from({ length: MOST_WAITING_SHELVES + 1 }, ask);
  expect(await Promise.race(statuses)).toBe(429);
  finishLoading({});
  expect((await Promise.all(statuses)).filter((status) => status === 200)).toHaveLength(MOST_WAITING_SHELVES);
  expect([await ask(), load.mock.calls.length]).toEqual([200, 1]);
});
