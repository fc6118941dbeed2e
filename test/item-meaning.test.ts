import { expect, test } from 'vitest';
import { requestOf, View } from '@hushrec/client-sdk/internal';
import { type CatalogueItem, packVector } from '@hushrec/shared/catalogue';
import { DEFAULT_EVENT_WEIGHTS } from '@hushrec/shared/parameters';
import { Site } from './support/direct-site.js';

const ITEMS: CatalogueItem[] = Array.from({ length: 8 }, (_, i) => ({
  id: `sku-${i}`,
  vector: packVector([i % 4 === 0 ? 1 : -1, i / 20]),
}));
const withFirst = (fields: Partial<CatalogueItem>) => ITEMS.with(0, { ...ITEMS[0], ...fields });
const viewOf = ({ published }: Site, now = 0, clicked: string[] = []) =>
  new View(
    clicked.map((item) => ({ item, clicks: 1, time: now })),
    { published, eventWeights: DEFAULT_EVENT_WEIGHTS, fallbackItems: [], decay: 1, now: () => now },
  );
const listOf = (view: View, more = {}) => view.list({ ...requestOf({ count: 8 }), ...more }).map(({ item }) => item);

test('an unavailable item is never offered, still says what a user likes, and comes back as popular as it was', () => {
  const site = new Site(ITEMS).play(2, 40, () => ({ now: ['sku-0'] }));
  expect(listOf(viewOf(site))[0]).toBe('sku-0');

  // Removing half of the items makes a new snapshot.
  const { digest } = site.published.catalogue.snapshot.file;
  site.catalogue = withFirst({ available: false }).slice(0, 5);
  site.play(2, 2, () => ({ now: ['sku-1'] }));
  expect(site.published.catalogue.snapshot.file.digest).not.toBe(digest);
  const view = viewOf(site);
  for (const request of [{}, { by: 'trend' }, { by: ['sku-4'] }, { among: ['sku-0', 'sku-1'] }])
    expect(listOf(view, request)).not.toContain('sku-0');
  expect(view.questions(8)).not.toContain('sku-0');
  expect(site.model.live!.left.map((row) => site.model.items[row])).toEqual(['sku-0']);
  expect(view.item('sku-0')).toBeDefined();
  expect(listOf(view, { by: ['sku-0'] })[0]).toBe('sku-4');
  expect(listOf(viewOf(site, 0, ['sku-0']))[0]).toBe('sku-4');

  site.relist(ITEMS.slice(0, 5));
  expect(listOf(viewOf(site))[0]).toBe('sku-0');
});

test('a story is offered from its time of publication, and then first', () => {
  const published = '2027-03-10T12:00:00Z';
  const older = ITEMS.map((item) => ({ ...item, published: '2027-03-01' }));
  const site = new Site([...older, { id: 'story', published }]);
  expect(listOf(viewOf(site, Date.parse(published) - 1), { count: 9 })).not.toContain('story');
  expect(viewOf(site, Date.parse(published)).list(requestOf())[0]).toMatchObject({ item: 'story', published });
});

test('a round learns what vectors are worth, and has no cell for them where there are none', () => {
  const bare = new Site(ITEMS.map(({ id }) => ({ id })));
  const cellsOf = ({ queries, published }: Site) => queries[published.live.queries.indexOf('blend')].rows;
  expect([bare, new Site(ITEMS)].map(cellsOf)).toEqual([20, 22]);
  const [alike, unlike] = ['sku-4', 'sku-5'].map((next) =>
    new Site(ITEMS).play(1, 150, () => ({ now: ['sku-0', next] })).coefficientOf('vector'),
  );
  expect(alike).toBeGreaterThan(unlike + 0.5);
});
