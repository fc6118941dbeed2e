import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FileStore } from '../protocol/live-round.js';
import { scalesOf } from '../ranking/closeness.js';
import { likenessTo } from '../ranking/likeness.js';
import { type Catalogue, MOST_DELTAS, readCatalogue } from './catalogue.js';
import { catalogueFiles, editedFiles } from './deltas.js';
import { lineOfIntegers, readIntegers } from './lines.js';
import { catalogueOf } from './snapshot.js';

const newFiles = () => new FileStore({ sha512: (bytes) => createHash('sha512').update(bytes).digest() } as any);

const shop = (size: number) =>
  Array.from({ length: size }, (_, i) => ({
    id: `sku-${i}`,
    title: `kind${i % 7} colour${i % 5}`,
    numbers: { price: 1 + (i % 90) },
    url: `https://shop.example/products/${'long-'.repeat(20)}${i}`,
  }));

const text = fc.oneof(
  fc.constantFrom('kind1 tea', 'a\nb', '"\\', '\ud800', '茶碗', 'Tea TEA tEa sku-1 \\0A', 'İ ß ǆ'),
  fc.string({ unit: 'binary', minLength: 1, maxLength: 6 }),
);
const details = fc.record(
  {
    title: text,
    tags: fc.uniqueArray(text, { minLength: 1, maxLength: 3 }),
    numbers: fc.record({ price: fc.integer({ min: -5, max: 120 }) }),
    image: fc.constantFrom('/a.png', 'https://cdn.example/é', '/sku-1/Tea-kind1.png'),
  },
  { requiredKeys: [] },
);
const id = fc.oneof(
  fc.nat(20).map((i) => `sku-${i}`),
  text,
);
/** Each step is a few puts and deletions. */
const steps = fc.array(fc.array(fc.tuple(id, fc.option(details)), { minLength: 1, maxLength: 4 }), { maxLength: 25 });

function edited(items, edits) {
  const byId = new Map(items.map((item) => [item.id, item]));
  for (const [name, item] of edits)
    if (item) byId.set(name, { id: name, ...item });
    else byId.delete(name);
  return [...byId.values()] as any[];
}

/** By id: the details, and how alike the item's words are to the first item's. */
function contents(catalogue: Catalogue, first: string) {
  const likeness = likenessTo(catalogue, catalogue.listed, [catalogue.numberOf(first)], [1]);
  const entries = catalogue.items().map((item) => [item.id, [item, likeness?.[catalogue.numberOf(item.id)]]]);
  return new Map(entries as any);
}

test.each([8, 300])('any chain of deltas on %i items gives the catalogue that a snapshot gives', (size) => {
  let deltasSeen = 0;
  fc.assert(
    fc.property(steps, fc.boolean(), (chain, isQuick) => {
      const files = newFiles();
      let items: any[] = shop(size);
      let catalogue = readCatalogue(catalogueFiles(items, files.save), files);
      const numbers = new Map(items.map((item, number) => [item.id, number]));
      for (const edits of chain) {
        const agreed = { catalogue, items };
        items = edited(items, edits);
        const quick = isQuick ? editedFiles(items, files.save, catalogue, agreed) : undefined;
        catalogue = readCatalogue(quick ?? catalogueFiles(items, files.save, catalogue, true), files, catalogue);
        deltasSeen += catalogue.deltas.length;
        for (const item of items) numbers.set(item.id, numbers.get(item.id) ?? numbers.size);
      }
      const first = items[0]?.id ?? '';
      const expected = contents(catalogueOf(items), first);
      expect(catalogueOf(items).items()).toEqual(items);
      expect(contents(catalogue, first)).toEqual(expected);
      // A device that arrives now reads the same from the files alone.
      expect(contents(readCatalogue(catalogue.files, files), first)).toEqual(expected);
      expect([...numbers.keys()].map(catalogue.numberOf)).toEqual([...numbers.values()]);

      const priced = items.filter((item) => item.numbers).sort((a, b) => a.numbers.price - b.numbers.price);
      const bins = priced.map((item) => scalesOf(catalogue).numbers[0]?.bins[catalogue.numberOf(item.id)] ?? 0);
      expect(bins).toEqual(bins.toSorted((a, b) => a - b));
    }),
    { numRuns: size < 100 ? 60 : 15, seed: size },
  );
  expect(deltasSeen).toBeGreaterThan(0);
});

function published(items) {
  const files = newFiles();
  const site = {
    files,
    items,
    catalogue: readCatalogue(catalogueFiles(items, files.save), files),
    /** Gives the bytes that a device which was up to date has to fetch. */
    edit(edits, keepsNumbers = true) {
      const before = site.catalogue;
      site.items = edited(site.items, edits);
      const refs = editedFiles(site.items, files.save, before, { catalogue: before, items: last });
      last = site.items;
      site.catalogue = readCatalogue(
        refs ?? catalogueFiles(site.items, files.save, before, keepsNumbers),
        files,
        before,
      );
      const fresh = site.catalogue.files.filter(({ digest }) => !before.files.some((held) => held.digest === digest));
      return fresh.reduce((sum, { bytes }) => sum + bytes, 0);
    },
  };
  let last = items;
  return site;
}

test('a long stream of edits keeps the list of files short, and nearly every download small', () => {
  const site = published(shop(6000));
  const { snapshot } = site.catalogue;
  const downloads = Array.from({ length: 420 }, (_, i) => {
    const bytes = site.edit([[`sku-${i}`, { ...site.items[i], image: `/${'x'.repeat(180)}` }]]);
    expect(site.catalogue.deltas.length).toBeLessThanOrEqual(MOST_DELTAS);
    return bytes;
  });
  expect(site.catalogue.snapshot).toBe(snapshot);
  expect(downloads.filter((bytes) => bytes > 4200)).toHaveLength(1);
  expect(site.catalogue.items()).toEqual(site.items);
});

test('a delta that is missing, out of order or damaged is refused', () => {
  const site = published(shop(1000));
  for (const i of [0, 1, 2]) site.edit([[`new-${i}`, { url: `/${'x'.repeat(1900)}`, image: `/${'y'.repeat(1000)}` }]]);
  const [snapshot, a, b, c] = site.catalogue.files;
  expect(() => readCatalogue([snapshot, a, c], site.files)).toThrow('missing or out of order');
  expect(() => readCatalogue([snapshot, b, a, c], site.files, site.catalogue)).toThrow('missing or out of order');
  const cut = (file) => site.files.save(site.files.bytes(file.digest).subarray(0, -3));
  expect(() => readCatalogue([snapshot, cut(a)], site.files)).toThrow('damaged');
  expect(() => readCatalogue([cut(snapshot)], site.files)).toThrow('damaged');
});

test("a replica that has missed another's edits still publishes exactly its own items", () => {
  const site = published(shop(500));
  const agreed = { catalogue: site.catalogue, items: site.items };
  site.edit([
    ['sku-1', { title: 'changed' }],
    ['sku-2', null],
    ['extra', {}],
  ]);
  const own = edited(agreed.items, [['sku-3', { title: 'mine' }]]);
  const refs = editedFiles(own, site.files.save, site.catalogue, agreed)!;
  expect(readCatalogue(refs, site.files).items()).toEqual(own);
});

test('numbers are given afresh only between rounds, once many items have left', () => {
  const site = published(shop(800));
  site.edit(site.items.slice(0, 300).map(({ id: name }) => [name, null]));
  expect([site.catalogue.size, site.catalogue.numberOf('sku-300')]).toEqual([800, 300]);
  const next = readCatalogue(catalogueFiles(site.items, site.files.save, site.catalogue), site.files);
  expect([next.size, next.numberOf('sku-300')]).toEqual([500, 0]);
});

test('a number that no item has any more is gone from every file', () => {
  const site = published([...shop(500), { id: 'odd', numbers: { secret: 4 } }]);
  site.edit([['odd', {}]]);
  expect(site.catalogue.files.map(({ digest }) => site.files.text(digest)).join()).not.toContain('secret');
});

test('one odd item does not decide which numbers are compared', () => {
  const catalogue = catalogueOf([{ id: 'odd', numbers: { voltage: 230 } }, ...shop(100)]);
  expect(catalogue.snapshot.scales.map(({ name }) => name)).toEqual([undefined, 'price']);
  const [{ bins }] = scalesOf(catalogue).numbers;
  expect([bins[0], bins[1], bins[90]]).toEqual([0, 1, 64]);
});

test('integers come back from their line', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(2 ** 30)), (integers) => {
      const into = new Int32Array(integers.length);
      expect(readIntegers(lineOfIntegers(integers), Infinity, into)).toBe(integers.length);
      expect([...into]).toEqual(integers);
    }),
  );
});

test('a title and its links refer to the words and the id, in each usual spelling', () => {
  const item = { id: 'sku-1', title: 'RED Teapot, large', url: '/p/red-teapot/sku-1' };
  const catalogue = catalogueOf([item]);
  expect([catalogue.line('title', 0), catalogue.line('url', 0)]).toEqual(['\\2B \\1C, \\0D', '/p/\\0B-\\0C/\\0A']);
  expect(catalogue.items()).toEqual([item]);
});
