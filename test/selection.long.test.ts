import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import * as v from 'valibot';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { learnHistory, partsFrom, readStoredCatalogue, Selector, writeCatalogue } from '@hushrec/aggregator';
import { snapshotText } from '@hushrec/shared/catalogue';
import { seededBytes } from '@hushrec/shared/math';
import { manifestSchema } from '@hushrec/shared/parameters';
import { contributeLive } from '@hushrec/shared/queries';
import { itemsFile, publishedBy, publishedIds, put, shopItems, statusOf } from './support/catalogue.js';
import { hushrecHere } from './support/command.js';
import { eventually, newDevice, newFolder, scratchFolder, startServer } from './support/deployment.js';
import { CLICKS, eventsOf, itemsOf, Site } from './support/direct-site.js';
import { LIVE, liveServer, reachRun } from './support/live.js';

const SMALL = { ...CLICKS, selection: { megabytes: 0.01 } };
const idsOf = (items) => items.map(({ id }) => id);

describe('the selection', () => {
  const items = shopItems(3000);

  test('is the whole catalogue where that fits, and the operator has set no size', () => {
    expect(new Selector(CLICKS).select(items)).toBe(items);
    expect(new Selector({ ...CLICKS, selection: { megabytes: 2 } }).select(items)).toBe(items);
  });

  test('stays within the size, and has the newest, the pinned and then the first rows', () => {
    const dated = items.map((item, i) => (i === 1500 ? { ...item, published: '2027-01-01' } : item));
    dated[3] = { ...dated[3], available: false };
    const held = new Selector({ ...CLICKS, selection: { megabytes: 0.04 } }).select(dated, undefined, ['sku-2000']);
    const bytes = gzipSync(snapshotText(held)).length;
    expect([bytes < 40_000, bytes > 10_000]).toEqual([true, true]);
    expect(idsOf(held)).toEqual(expect.arrayContaining(['sku-0', 'sku-1500', 'sku-2000', 'sku-2999']));
    expect(idsOf(held).filter((id) => id === 'sku-3' || id === 'sku-2001')).toEqual([]);
  });

  test('stays the same array through an edit of an item outside it, and follows any other', () => {
    const selector = new Selector(SMALL);
    const held = selector.select(items);
    expect(selector.select(items.with(1501, { ...items[1501], url: '/new' }))).toBe(held);
    const edited = [...items.slice(1), { id: 'kite' }];
    expect(selector.select(edited)).toEqual(new Selector(SMALL).select(edited));
    expect(idsOf(selector.select(edited)).at(-1)).toBe('kite');
  });

  test('names the setting if no item is in a section', () => {
    expect(() => new Selector({ ...CLICKS, selection: { sections: ['de'] } }).select(items)).toThrow(
      /No item has any of the tags in selection.sections: "de"/,
    );
  });
});

describe('an item that devices do not hold', () => {
  const items = itemsOf(20_000);
  const HITS = ['i7000', 'i9000', 'i11000'];
  const visitorOf = (site: Site) => () => ({
    now: [site.random() < 0.3 ? HITS[site.pick(3)] : `i${site.pick(20_000)}`, 'i5'],
  });
  const heldBy = (site: Site) => idsOf(site.published.catalogue.items());

  test('joins once it is popular, comes to trend, and brings few others with it', () => {
    const site = new Site(items, SMALL);
    const before = heldBy(site);
    expect(HITS.filter((item) => before.includes(item))).toEqual([]);
    site.play(3, 250, visitorOf(site));
    expect(site.list(4).sort()).toEqual([...HITS, 'i5'].sort());
    expect(heldBy(site).filter((item) => !before.includes(item)).length).toBeLessThan(12);
    expect(heldBy(site).length).toBeLessThan(1.05 * before.length);
  });

  test('does not join where nobody uses it', () => {
    const site = new Site(items, SMALL).play(1, 250, () => ({ now: ['i5'] }));
    expect(HITS.filter((item) => heldBy(site).includes(item))).toEqual([]);
  });

  test("shares the report's one unit of length, and counts for nothing where devices hold everything", () => {
    const lengthsOf = (site: Site) => {
      const events = eventsOf(site.published, { now: ['i5', 'i7000'] });
      const [{ values }] = contributeLive(site.published, site.queries, events);
      return [values[0] ** 2, values.slice(1).reduce((sum, value) => sum + value ** 2, 0)].map((x) => +x.toFixed(6));
    };
    expect(lengthsOf(new Site(items, SMALL))).toEqual([0.5, 0.5]);
    expect(lengthsOf(new Site(itemsOf(100)))).toEqual([1, 0]);
  });

  test('is found in past orders', () => {
    const people = Array.from({ length: 300 }, (_, i) => [{ item: HITS[i % 3], value: 1, day: 1 }]);
    const { catalogue } = partsFrom(learnHistory(SMALL, items, people, seededBytes('history')).model);
    expect(idsOf(catalogue!.items())).toEqual(expect.arrayContaining(HITS));
  });
});

describe('a live server', () => {
  test('begins to count other items when its catalogue outgrows the size, and keeps a popular one over a restart', async () => {
    const round = { minReports: 12, windowSeconds: 0 };
    const settings = { selection: { megabytes: 0.01 }, round, epsilon: 40 };
    const server = await liveServer(settings, shopItems(20));
    await writeCatalogue(server.folder, shopItems(1000));
    await reachRun(server, 2);
    expect(await publishedIds(server)).not.toContain('sku-600');
    const pin = { action: 'pin', items: ['sku-700', 'none'] };
    const headers = { authorization: `Bearer ${server.admin}`, 'content-type': 'application/json' };
    const rule = await fetch(`${server.url}/v1/admin/rules/sale`, {
      method: 'PUT',
      headers,
      body: JSON.stringify(pin),
    });
    expect([(await rule.json()).unknownItems, (await publishedIds(server)).includes('sku-700')]).toEqual([
      ['none'],
      true,
    ]);
    for (let i = 0; i < 12; i++) {
      const { rec } = await newDevice(server, { privacy: server.privacy });
      await rec.click('sku-600');
      await rec.click('sku-0');
      await rec.sync();
      // The record names the held item, and has three more values for the other.
      expect((await rec.exportData()).sent[0].contents.parts[0]).toMatchObject({
        items: ['sku-0'],
        values: { length: 4 },
      });
    }
    await eventually(async () => (await publishedIds(server)).includes('sku-600'));
    await server.close();
    expect(await publishedIds(await startServer(server.folder))).toContain('sku-600');
  });

  test('gives a section only its own details, under the numbers that all share', async () => {
    const items = shopItems(400).map((item, i) => ({ ...item, tags: [i % 2 ? 'de' : 'en'] }));
    const server = await liveServer({ selection: { sections: ['de', 'en'] } }, items);
    const fetched: string[] = [];
    const noting = (address, init) => (fetched.push(String(address)), fetch(address, init));
    const { rec, storage } = await newDevice(server, { section: 'de', fetch: noting });
    await put(server, 'drachen', { title: 'Drachen', tags: ['de'] });
    await rec.sync();
    const tagsOf = (device) => [...new Set(device.recommend({ count: 300 }).flatMap(({ tags }) => tags))];
    expect([tagsOf(rec), rec.item('drachen')?.title]).toEqual([['de'], 'Drachen']);

    const { manifests, model } = await statusOf(server);
    const { catalogue, sections } = manifests[model];
    const wasFetched = (files) => files.map(({ digest }) => fetched.some((address) => address.endsWith(digest)));
    expect([catalogue, sections.de, sections.en].map(wasFetched)).toEqual([
      [false, false],
      [true, true],
      [false, false],
    ]);
    expect(rec.state.parts.models.current.parts.catalogue.numberOf('drachen')).toBe(
      (await publishedBy(server)).catalogue.numberOf('drachen'),
    );

    const oversized = { ...manifests[model], sections: { de: [{ ...sections.de[0], bytes: 1e12 }] } };
    expect([manifests[model], oversized].map((manifest) => v.is(manifestSchema, manifest))).toEqual([true, false]);

    await rec.close();
    const english = (await newDevice(server, { section: 'en', storage })).rec;
    await english.sync();
    expect(tagsOf(english)).toEqual(['en']);

    const warned = vi.spyOn(console, 'warn').mockImplementation(() => {});
    onTestFinished(() => warned.mockRestore());
    const lost = (await newDevice(server, { section: 'fr' })).rec;
    await lost.sync();
    expect([tagsOf(lost).length, warned.mock.calls.length]).toEqual([2, 1]);
  });
});

test('catalogue.json is ordinary JSON, is read in any layout, and a wrong line is named', async () => {
  const items = [...shopItems(1500), { id: 'é\n"]}', title: '日本語'.repeat(30_000) }];
  const { folder } = await newFolder(LIVE, items);
  const path = join(folder, 'catalogue.json');
  const text = readFileSync(path, 'utf8');
  for (const layout of [text, text.replaceAll('\n', '\r\n'), JSON.stringify(JSON.parse(text), null, 2)]) {
    writeFileSync(path, layout);
    expect(await readStoredCatalogue(folder)).toEqual({ version: 1, items });
  }
  const refusalOf = (damaged: string) => (writeFileSync(path, damaged), readStoredCatalogue(folder).catch(String));
  expect(await refusalOf(text.replace('"id":"sku-9"', '"id":9'))).toMatch(/items\.9\.id: .*string/);
  expect(await refusalOf(text.replace('"id":"sku-9"', '"id":"sku-8"'))).toMatch(/an id is listed twice/);
  expect(await refusalOf(text.slice(0, text.indexOf('{"id":"sku-9"')))).toMatch(/is not valid JSON/);
});

test('init counts one item, and catalogue says how many items devices will hold', async () => {
  const folder = join(scratchFolder(), 'server');
  const flags = '--feedback clicks --trust central --epsilon 4'.split(' ');
  const { stdout } = await hushrecHere('init', folder, '--items', itemsFile(shopItems(1)), ...flags);
  expect(stdout).toContain('serves 1 item at once');
  expect(stdout).not.toContain('selection');
  const config = join(folder, 'hushrec.json');
  writeFileSync(config, JSON.stringify({ ...JSON.parse(readFileSync(config, 'utf8')), selection: SMALL.selection }));
  const replaced = await hushrecHere('catalogue', folder, '--items', itemsFile(shopItems(500)));
  const held = new Selector(SMALL).select((await readStoredCatalogue(folder)).items);
  expect(replaced.stdout).toContain(`a selection of about ${held.length} of the 500 items`);
});
