import { expect, test } from 'vitest';
import { catalogueOf, MAX_LIVE_ITEMS } from '@hushrec/shared/catalogue';
import { catalogueRoom, listedBytes, partsOfWhole, wholeModelOf } from '@hushrec/shared/compat';
import { MAX_ROWS } from '@hushrec/shared/internal/privacy/grid-sizes.js';
import { total } from '@hushrec/shared/math';
import { blankModel, encodeModel, MAX_MODEL_BYTES, publishedOf } from '@hushrec/shared/parameters';
import { cellsOf, gridBytes } from '@hushrec/shared/privacy';
import { catalogueModel, published, publishedBy, put, remove, serverOf, shopItems } from './support/catalogue.js';
import { CLICKS, itemsOf, Site } from './support/direct-site.js';
import { LIVE, reachRun } from './support/live.js';

const HEAVY = { url: `/${'u'.repeat(1999)}`, image: `/${'i'.repeat(1999)}` };
const heavyItems = (count: number) => Array.from({ length: count }, (_, i) => ({ id: `h${1e4 + i}`, ...HEAVY }));

test('a live catalogue that would lose details becomes a selection, which earlier SDKs get with all of theirs', async () => {
  const most = Math.floor(catalogueRoom('clicks', 4100) / listedBytes(heavyItems(1)[0]));
  const server = await serverOf(LIVE, heavyItems(most));
  expect(await published(server)).toEqual(heavyItems(most));
  expect((await put(server, 'more', HEAVY)).status).toBe(200);
  const held = await published(server);
  expect([held.length < most, held.at(-1)]).toEqual([true, { id: 'more', ...HEAVY }]);
  await reachRun(server, 2);
  expect(partsOfWhole(await catalogueModel(server)).catalogue!.items()).toEqual(
    expect.arrayContaining([held[0], held.at(-1)]),
  );
});

test('a scheduled catalogue that is too large for devices goes without, and says so', async () => {
  const server = await serverOf(
    {},
    Array.from({ length: 60_001 }, (_, i) => ({ id: String(i) })),
  );
  expect((await put(server, '7', { title: 'Kite' })).status).toBe(200);
  expect(await server.status()).not.toHaveProperty('catalogue');
  expect((await server.overview()).notice).toContain('has 60001 items, but devices accept at most 60000');
  await remove(server, '0');
  expect((await publishedBy(server)).catalogue.listed).toHaveLength(60_000);
  expect((await server.overview()).notice).toBeNull();
});

test('50,000 ordinary items keep their details beside the most that is learned of ratings', () => {
  const items = shopItems(50_000);
  expect(items.reduce((sum, item) => sum + listedBytes(item), 0)).toBeLessThan(catalogueRoom('ratings', 50_000));
  const width = 2 + 16 + 10;
  const factors = {
    ...blankModel(
      'ratings',
      { low: 1, high: 5 },
      items.map(({ id }) => id),
    ),
    width,
    hints: { covariates: new Float32Array(50_001 * 11) },
    features: new Float32Array(50_001 * width),
  };
  const whole = wholeModelOf(publishedOf({ catalogue: catalogueOf(items), factors }));
  expect(whole.live!.details.every(({ image }) => image)).toBe(true);
  expect(encodeModel(whole).length).toBeLessThanOrEqual(MAX_MODEL_BYTES);
});

test('the largest catalogue, with long titles, fits the one file of earlier SDKs, the cells and the report', () => {
  const site = new Site(itemsOf(MAX_LIVE_ITEMS), { ...CLICKS, trust: 'split' });
  const { published, queries } = site;
  const catalogue = catalogueOf(site.catalogue.map((item) => ({ ...item, title: 'é'.repeat(300) })));
  const model = wholeModelOf({ ...published, catalogue });
  expect(model.live!.details[0].title).toContain('é');
  expect(encodeModel(model).length).toBeLessThan(MAX_MODEL_BYTES);
  // The quality query comes on top of the cells that the recipe divides.
  const divided = queries.filter((_, i) => published.live.queries[i] !== 'quality');
  expect(total(divided.map(cellsOf))).toBeLessThanOrEqual(site.server.status.plan.task.maxCells);
  expect(total(queries.map(gridBytes))).toBeLessThan(8000);
  site.relist(itemsOf(MAX_LIVE_ITEMS, MAX_LIVE_ITEMS));
  expect(site.model.items).toHaveLength(MAX_ROWS - 1);
});
