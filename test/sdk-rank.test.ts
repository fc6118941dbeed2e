import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { memoryStorage, rankRequestOf, View } from '@hushrec/client-sdk/internal';
import { catalogueOf, packVector, type Rule } from '@hushrec/shared/catalogue';
import { publishedOf } from '@hushrec/shared/parameters';
import { newDevice, newFolder, startServer } from './support/deployment.js';
import { LIVE } from './support/live.js';

const TITLES = ['steel spoon', 'oak table', 'red mug', 'blue mug', 'black tea', 'green tea'];
const ITEMS = TITLES.map((title) => ({ id: title, title, tags: [title.endsWith('tea') ? 'drinks' : 'home'] }));
const SENCHA = { title: 'Green sencha tea', tags: ['drinks'] };
/** None of them is in the catalogue. */
const RESULTS = [
  { item: 'stool', title: 'Oak stool', tags: ['home'] },
  { item: 'fork', title: 'Steel fork', tags: ['home'] },
  { item: 'matcha', title: 'Green matcha tea', tags: ['drinks'] },
];

const idsOf = (list) => list.map((result) => result.item ?? result);
const offline = async (options = {}): Promise<any> => (await newDevice({ url: '/unused' }, options)).rec;
const detailsIn = async (rec) => (await rec.exportData()).history.map(({ details }) => details);

async function synced(settings = {}, items: object[] = ITEMS): Promise<any> {
  const server = await startServer((await newFolder({ ...LIVE, ...settings }, items as never)).folder);
  const { rec } = await newDevice(server, { consents: false });
  await rec.sync();
  return rec;
}

test('before any sync, results follow the details in the history, as the same objects and with no request', async () => {
  const fetch = vi.fn();
  const rec = await offline({ fetch });
  const results = RESULTS.map((result) => Object.freeze({ ...result, onClick: () => {} }));
  expect(rec.rank(results)).toEqual(results);
  await rec.track('sencha', { details: SENCHA });
  expect(rec.rank(Object.freeze(results))[0]).toBe(results[2]);
  expect(idsOf(rec.rank(results))).toEqual(['matcha', 'stool', 'fork']);
  expect(rec.rank(results, { taste: 0 })).toEqual(results);
  expect(fetch).not.toHaveBeenCalled();
});

test('the further down a result is given, the more taste it takes to come first', async () => {
  const rec = await offline();
  await rec.track('sencha', { details: SENCHA });
  const others = Array.from({ length: 30 }, (_, i) => ({ item: i, title: `thing${i}` }));
  const placeAt = (taste: number) => idsOf(rec.rank([...others, RESULTS[2]], { taste })).indexOf('matcha');
  const places = [0, 0.05, 0.2, 1].map(placeAt);
  expect([places[0], places[3], new Set(places).size]).toEqual([30, 0, 4]);
  expect(places).toEqual([...places].sort((a, b) => b - a));
});

describe.each([
  ['live', {}],
  ['scheduled', { users: 1000 }],
])('with the catalogue of a %s deployment', (_, settings) => {
  test('an item that is not held shapes lists, and has similar items, until it is removed', async () => {
    const rec = await synced(settings);
    const mixed = ['red mug', ...RESULTS, 'green tea', 'unheard of'];
    expect(rec.rank(mixed, { taste: 1 })).toEqual(mixed);
    await rec.track('sencha', { details: SENCHA });
    expect(idsOf(rec.recommend({ count: 2 }))).toEqual(['green tea', 'black tea']);
    expect(idsOf(rec.rank(mixed, { taste: 1 })).slice(0, 3)).toEqual(['green tea', 'matcha', 'unheard of']);
    await rec.click('red mug');
    expect(idsOf(rec.similar('sencha', { count: 2 }))).toEqual(['green tea', 'black tea']);
    expect(idsOf(rec.recommend({ count: 1, basket: ['sencha'] }))).toEqual(['green tea']);
    await rec.remove('sencha');
    expect(idsOf(rec.recommend({ count: 1 }))).toEqual(['blue mug']);
  });

  test('no result is dropped or doubled, and with no history none moves', async () => {
    const rec = await synced(settings);
    const result = fc.oneof(
      fc.constantFrom(...TITLES, 'sencha', '__proto__', 7),
      fc.record({ item: fc.constantFrom(...TITLES, 'a', 'b'), title: fc.string(), tags: fc.array(fc.string()) }),
    );
    const check = (expectation: (given: unknown[], ranked: unknown[]) => void) =>
      fc.assert(
        fc.property(
          fc.array(result),
          fc.double({ min: 0, max: 1, noNaN: true }),
          (given, taste) => void expectation(given, rec.rank(given, { taste })),
        ),
        { numRuns: 30 },
      );
    check((given, ranked) => expect(ranked).toEqual(given));
    await Promise.all([rec.track('sencha', { details: SENCHA }), rec.click('red mug')]);
    check((given, ranked) => {
      const placesOf = (list: unknown[]) => list.map((one) => given.indexOf(one)).sort();
      expect(placesOf(ranked)).toEqual(placesOf(given));
    });
  });
});

test('an item that is held and one that is not rank alike if they say the same', async () => {
  const rec = await synced();
  await rec.click('black tea');
  const pair = ['green tea', { ...ITEMS[5], item: 'twin' }];
  for (const given of [pair, [...pair].reverse()]) expect(rec.rank(given, { taste: 0.99 })).toEqual(given);
  expect(idsOf(rec.rank(['red mug', pair[1]]))).toEqual(['twin', 'red mug']);
});

test('vectors say what titles do not, with or without a catalogue, and must have one length', async () => {
  const [tea, wood, steel] = [0, 1, 2].map((axis) => [0.1, 0.1, 0.1, 0.1].fill(1, axis, axis + 1));
  const vectors = [steel, wood, steel, steel, tea, steel];
  const items = ITEMS.map((item, i) => ({ ...item, vector: packVector(vectors[i]) }));
  const [rec, unsynced] = [await synced({}, items), await offline()];
  const results = [
    { item: 'stool', vector: wood },
    { item: 'matcha', vector: new Float32Array(tea) },
  ];
  await unsynced.track('sencha', { details: { vector: tea } });
  await rec.importData(await unsynced.exportData());
  for (const device of [rec, unsynced]) {
    expect(idsOf(device.rank(results))).toEqual(['matcha', 'stool']);
    const message = 'The length of results[2].vector must be 4, like that of the other vectors, not 2';
    expect(() => device.rank([...results, { item: 'a', vector: [1, 2] }])).toThrow(message);
  }
  expect([rec.recommend()[0].item, rec.similar('sencha')[0].item]).toEqual(['black tea', 'black tea']);
  await expect(rec.track('a', { details: { vector: [1, 2] } })).rejects.toThrow('details.vector must be 4');
  await rec.forget();
  await rec.click('black tea');
  expect(idsOf(rec.rank(results))).toEqual(['matcha', 'stool']);
});

test.each<[string, Rule[], string]>([
  ['an item that has left the catalogue stays, as does a repeated one', [], 'a gone b c a'],
  [
    'a rule hides by id, and by the tags of the catalogue or the page',
    [{ action: 'hide', items: ['c'], tags: ['x'] }],
    'gone',
  ],
  ['a rule pins', [{ action: 'pin', items: ['c', 'absent'], shelf: 'search' }], 'c a gone b a'],
  ['a rule buries', [{ action: 'bury', tags: ['x'] }], 'gone c a b a'],
  ['a rule boosts', [{ action: 'boost', items: ['c'], factor: 2 }], 'a c gone b a'],
  ['a rule for another shelf does nothing', [{ action: 'hide', items: ['a'], shelf: 'home' }], 'a gone b c a'],
])("among a page's results, %s", (_, rules, expected) => {
  const catalogue = catalogueOf([
    { id: 'a', tags: ['x'] },
    { id: 'gone', hasLeft: true },
  ]);
  const view = new View([], {
    published: publishedOf({ catalogue, rules }),
    eventWeights: [],
    fallbackItems: [],
    decay: 1,
    now: () => 0,
  });
  const results = 'a gone b c a'
    .split(' ')
    .map((item) => ({ item, details: { title: '', tags: item === 'b' ? ['x'] : [] } }));
  const places = view.rank(results, rankRequestOf({ shelf: 'search' }));
  expect(places.map((place) => results[place].item).join(' ')).toBe(expected);
});

test('a report holds the same whether or not the history has details', async () => {
  const server = await startServer((await newFolder(LIVE, ITEMS)).folder);
  const contents = [];
  for (const details of [SENCHA, undefined]) {
    const { rec } = await newDevice(server);
    await rec.track('sencha', { details });
    await rec.click('green tea');
    await rec.sync();
    const [{ bytes, contents: held }] = (await rec.exportData()).sent;
    contents.push({ bytes, held });
  }
  expect(JSON.stringify(contents[0])).toContain('green tea');
  expect(contents[0]).toEqual(contents[1]);
});

test('details survive a reload and an export, wait for consent, and are erased with the history', async () => {
  const storage = memoryStorage();
  const set = vi.spyOn(storage, 'set');
  const options = { storage, store: 'after-consent', consents: false };
  const rec = await offline(options);
  await rec.track('sencha', { details: SENCHA });
  await rec.click('sencha');
  expect([idsOf(rec.rank(RESULTS))[0], set.mock.calls]).toEqual(['matcha', []]);
  await rec.setConsent(true);
  const [reloaded, laptop] = [await offline(options), await offline()];
  await laptop.importData(await reloaded.exportData());
  expect([await detailsIn(laptop), idsOf(laptop.rank(RESULTS))[0]]).toEqual([[SENCHA], 'matcha']);
  await reloaded.forget();
  const stored = await Promise.all(set.mock.calls.map(([key]) => storage.get(key)));
  expect([reloaded.rank(RESULTS), stored.join().includes('sencha')]).toEqual([RESULTS, false]);
});

test('details that a closing page had no time to store reach the next page', async () => {
  const [storage, next] = [memoryStorage(), memoryStorage()];
  const rec = await offline({ storage });
  const tracking = rec.track('sencha', { details: SENCHA });
  const set = vi.spyOn(storage, 'set').mockImplementation(next.set);
  rec.state.parts.history.saveWaiting();
  set.mockRestore();
  await tracking;
  expect(await detailsIn(await offline({ storage: next }))).toEqual([SENCHA]);
});

test('details are bounded in size and number, and the latest are kept', async () => {
  const rec = await offline();
  const details = {
    title: 'x'.repeat(5000),
    tags: Array.from({ length: 100 }, (_, i) => `${i}`.padEnd(50)),
    vector: [1, -2],
  };
  await rec.importHistory(Array.from({ length: 1500 }, (_, item) => ({ item, time: 1e12 + item, details })));
  const kept = await detailsIn(rec);
  expect([kept.length, kept.filter(Boolean).length, kept.slice(-100).every(Boolean)]).toEqual([1500, 512, true]);
  expect(kept.at(-1)).toEqual({ title: 'x'.repeat(200), tags: details.tags.slice(0, 8), vector: packVector([1, -2]) });
  expect(kept.filter((own) => own?.vector)).toHaveLength(128);
});

test('bad input is refused by name, and records nothing', async () => {
  const rec = await offline();
  const refusals: [unknown, object | undefined, string][] = [
    [{ hits: [] }, undefined, 'results must be an array of at most 10000 items'],
    [Array(10_001).fill('a'), undefined, 'not 10001'],
    [['a', { id: 'b' }], undefined, 'results[1].item must be a string'],
    [['a', null], undefined, 'results[1] must be a string'],
    [[{ item: 'a', tags: 'tea' }], undefined, 'results[0].tags must be an array of strings'],
    ...[[], [0, 0], [1, NaN], 'abc', 7, Array(5000).fill(1)].map((vector): [unknown, undefined, string] => [
      [{ item: 'a', vector }],
      undefined,
      'results[0].vector must be an array of 1 to 4096 finite numbers',
    ]),
    [[], { taste: 2 }, 'taste must be a number from 0 to 1'],
    [[], { weight: 1 }, 'An option of rank must be one of "taste"'],
  ];
  for (const [results, options, message] of refusals) expect(() => rec.rank(results, options)).toThrow(message);
  await expect(rec.track('a', { details: { title: 7 } })).rejects.toThrow('details.title must be a string, not 7');
  await expect(rec.track('a', { details: 'Tea' })).rejects.toThrow('details must be an object');
  expect(await detailsIn(rec)).toEqual([]);
  expect(rec.rank([{ item: 'a', title: null, tags: null }])).toHaveLength(1);
});
