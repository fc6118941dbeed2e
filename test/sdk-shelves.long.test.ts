import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { memoryStorage } from '@hushrec/client-sdk/internal';
import { isSafeLink } from '@hushrec/shared/catalogue';
import { wholeModelOf } from '@hushrec/shared/compat';
import { tabulate, total } from '@hushrec/shared/math';
import { encodeModel, publishedOf } from '@hushrec/shared/parameters';
import { explorationBonus } from '@hushrec/shared/ranking';
import { newDevice, newFolder, reachRound, startServer } from './support/deployment.js';
import { itemsOf, Site } from './support/direct-site.js';
import { LIVE, openCounts, reachRun, storeOf } from './support/live.js';
import { firstRound, withDelta } from './support/published-files.js';
import { stagedServer } from './support/staged-server.js';
import WebSocket from 'ws';

const DAY = 86_400_000;
const KINDS = { audio: ['headphones', 'speaker'], garden: ['spade', 'hose'], kitchen: ['teapot', 'mug'] };
const ITEMS = ['red', 'blue', 'green', 'black', 'white', 'grey'].flatMap((colour, price) =>
  Object.entries(KINDS).flatMap(([tag, kinds]) =>
    kinds.map((kind) => ({
      id: `${kind}-${colour}`,
      title: `${kind} ${kind}${colour}`,
      tags: [tag],
      numbers: { price: 10 * price },
      url: `/p/${kind}-${colour}`,
      image: `https://img.example/${kind}.png`,
    })),
  ),
);
const kindsOf = (list) => list.map(({ item }) => item.split('-')[0]);
const idsOf = (list) => list.map(({ item }) => item);
const tagsOf = (list) => [...new Set(list.flatMap(({ tags }) => tags))];

async function shop(settings = {}) {
  const server = await startServer((await newFolder({ ...LIVE, ...settings }, ITEMS)).folder);
  const { rec, storage } = await newDevice(server);
  await rec.setConsent(false);
  await rec.sync();
  return { server, rec, storage };
}

test('exploring gives each device a list of its own, which stays the same, and says nothing once popularity is known', async () => {
  const { server, rec } = await shop();
  const { rec: other } = await newDevice(server);
  await other.sync();
  const listOf = (device, explore?) => idsOf(device.recommend({ explore }));
  expect([listOf(other), listOf(rec, true)]).toEqual([listOf(rec), listOf(rec, true)]);
  expect(listOf(other, true)).not.toEqual(listOf(rec, true));
  expect(() => rec.recommend({ explore: 'yes' as never })).toThrow('true or false');

  const site = new Site(itemsOf(20));
  site.play(8, 300, () => ({ now: [`i${site.pick(20)}`] })).relist(itemsOf(21));
  const meanBonus = (row: number) =>
    total(tabulate(200, (salt) => explorationBonus(site.published.live.popularity, row, 7919 * salt))) / 200;
  expect([meanBonus(0) < 0.1, meanBonus(20) > 1]).toEqual([true, true]);
});

describe.each([
  ['live', {}],
  ['scheduled', { users: 1000 }],
])('on the first day of a %s shop', (_, settings) => {
  test('results carry the catalogue, also offline, and changing them changes nothing', async () => {
    const { server, storage } = await shop(settings);
    await server.close();
    const { rec } = await newDevice(server, { storage });
    const { id, ...details } = ITEMS[0];
    const [first] = rec.recommend();
    expect([first, rec.item(id)]).toEqual([
      expect.objectContaining({ item: id, ...details }),
      { item: id, ...details },
    ]);
    first.tags.push('spoilt');
    expect([rec.item(id).tags, rec.item('unknown')]).toEqual([['audio'], undefined]);
  });

  test('clicks on headphones bring headphones, and a basket of spades brings garden things all the same', async () => {
    const { rec } = await shop(settings);
    for (const colour of ['red', 'blue', 'green']) await rec.click(`headphones-${colour}`);
    expect(kindsOf(rec.recommend({ count: 3 }))).toEqual(Array(3).fill('headphones'));
    const basket = ['spade-red', 'spade-blue'];
    const list = rec.recommend({ basket });
    expect([tagsOf(list), idsOf(list).filter((item) => basket.includes(item))]).toEqual([['garden'], []]);
    expect((await rec.exportData()).history).toHaveLength(3);
    expect(new Set(kindsOf(rec.similar(['mug-red', 'hose-red'])))).toEqual(new Set(['mug', 'hose']));
  });

  test('boost lifts or removes an item, and variety mixes the kinds', async () => {
    const { rec } = await shop(settings);
    await rec.click('headphones-red');
    const boosted = idsOf(rec.recommend({ count: 99, boost: { 'mug-grey': 1e6, 'headphones-blue': 0, nowhere: 9 } }));
    expect([boosted[0], boosted.length, boosted.includes('headphones-blue')]).toEqual(['mug-grey', 34, false]);
    const varied = rec.recommend({ count: 5, variety: 0.5 });
    expect([tagsOf(rec.recommend({ count: 5 })).length, tagsOf(varied).length > 1]).toEqual([1, true]);
    expect(kindsOf(varied)[0]).toBe('headphones');
  });

  test('any combination of options gives only matching items, and all of them up to the count', async () => {
    const { rec } = await shop(settings);
    const [viewed, bought] = [
      ['mug-red', 'hose-grey'],
      ['mug-blue', 'spade-red'],
    ];
    for (const item of viewed) await rec.track(item, { type: 'view' });
    for (const item of bought) await rec.track(item, { type: 'purchase' });
    const some = fc.subarray(
      ITEMS.map(({ id }) => id),
      { maxLength: 12 },
    );
    const options = fc.record(
      {
        count: fc.nat(40),
        tags: fc.subarray(['audio', 'garden', 'none']),
        below: fc.nat(60),
        seen: fc.constantFrom('exclude', 'include', 'only'),
        seenAs: fc.constant('purchase'),
        ...{ basket: some, exclude: some, among: some },
        boost: fc.constant({ 'mug-red': 5 }),
        variety: fc.constantFrom(0.3, 1),
      },
      { requiredKeys: [] },
    );
    const property = fc.property(
      options,
      fc.constantFrom('recommend', 'trending', 'similar'),
      (chosen: any, method) => {
        const { count = 10, tags = [], below = 99, seen = 'exclude', basket = [], exclude = [], among } = chosen;
        const like = method === 'similar' ? ['teapot-red', 'hose-red'] : [];
        const used = chosen.seenAs ? bought : [...viewed, ...bought];
        const matching = ITEMS.filter(
          (item) =>
            (tags.length === 0 || tags.includes(item.tags[0])) &&
            item.numbers.price < below &&
            (seen === 'include' || used.includes(item.id) === (seen === 'only')) &&
            ![...basket, ...exclude, ...like].includes(item.id) &&
            (among?.includes(item.id) ?? true),
        ).map(({ id }) => id);
        const given = { ...chosen, where: ({ numbers }) => numbers.price < below };
        const list = method === 'similar' ? rec.similar(like, given) : rec[method](given);
        expect(new Set(idsOf(list)).size).toBe(Math.min(count, matching.length));
        expect(matching).toEqual(expect.arrayContaining(idsOf(list)));
        const scores = list.map(({ score }) => score);
        expect(scores).toEqual(scores.filter(Number.isFinite).sort((a, b) => b - a));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test('a syncing device sees an item join and another leave within ten seconds', async () => {
    vi.stubGlobal('WebSocket', WebSocket);
    onTestFinished(() => void vi.unstubAllGlobals());
    const { server, rec } = await shop(settings);
    onTestFinished(() => rec.close());
    await rec.click('teapot-red');
    rec.startSync();
    const metrics = async () => (await server.asAdmin('/metrics')).text();
    await expect.poll(metrics).toMatch(/^hushrec_sockets 1/m);
    await new Promise((resolve) => rec.subscribe(resolve) && setTimeout(resolve, 200));
    const headers = { authorization: `Bearer ${server.admin}`, 'content-type': 'application/json' };
    const body = JSON.stringify({ title: 'teapot teapotred', tags: ['kitchen'] });
    await fetch(`${server.url}/v1/admin/items/new`, { method: 'PUT', headers, body });
    await server.asAdmin('/v1/admin/items/teapot-blue', 'DELETE');
    await expect.poll(() => rec.item('teapot-blue'), { timeout: 10_000 }).toBeUndefined();
    expect(rec.recommend()[0]).toMatchObject({ item: 'new', title: 'teapot teapotred' });
    expect(rec.recommend({ among: ['teapot-blue'] })).toEqual([]);
  });

  test("event types are the deployment's, and a weightier one says more", async () => {
    const { rec } = await shop({ ...settings, events: { look: 1, order: 9 } });
    await expect(rec.track('mug-red', { type: 'purchase' })).rejects.toThrow(
      'type must be one of "look", "order", not "purchase"',
    );
    await rec.track('spade-red', { type: 'order', count: 2 });
    for (const colour of ['red', 'blue']) await rec.track(`mug-${colour}`, { type: 'look' });
    expect(kindsOf(rec.recommend())[0]).toBe('spade');
    expect((await rec.exportData()).history[0]).toMatchObject({ clicks: 2, events: [['order', 2]] });
  });
});

test.each([
  ['live', { round: { minReports: 6, windowSeconds: 0 } }, (server) => reachRun(server, 2)],
  ['scheduled', { users: 6 }, (server) => reachRound(server, 1)],
])('in a %s shop, trending is what others use, whatever this user likes', async (_, settings, learned) => {
  const { server, rec } = await shop({ ...settings, epsilon: 300 });
  for (let i = 0; i < 6; i++) {
    const other = await newDevice(server, { privacy: { maxEpsilon: 300 } });
    await other.rec.click('hose-grey');
    await other.rec.sync();
  }
  await learned(server);
  await rec.sync();
  const before = rec.trending({ seen: 'include' });
  // Noise decides the order of items that nobody has used, so only the change in a lead is certain.
  const mugsLead = () => {
    const scoreOf = (item: string) => rec.recommend({ among: [item] })[0].score;
    return scoreOf('mug-blue') - scoreOf('teapot-blue');
  };
  const leadBefore = mugsLead();
  await rec.click('mug-red');
  expect([before[0].item, rec.trending({ seen: 'include' })]).toEqual(['hose-grey', before]);
  expect(mugsLead()).toBeGreaterThan(leadBefore + 0.1);
});

test.each([
  ['clicks', 5],
  ['counts', Math.log1p(2 * 5 + 1) / Math.log1p(1)],
])('with %s, a report weighs a purchase against a view as the deployment says', async (feedback, ratio) => {
  const { server, rec } = await shop({
    feedback,
    scale: { low: feedback === 'counts' ? 1 : 0, high: feedback === 'counts' ? 100 : 1 },
  });
  await rec.setConsent(true);
  await Promise.all([rec.track('mug-red', { type: 'view' }), rec.click('mug-blue')]);
  await rec.track('mug-blue', { type: 'purchase', count: 2 });
  await rec.sync();
  const counts = await openCounts(server, await storeOf(server));
  expect(counts['mug-blue'] / counts['mug-red']).toBeCloseTo(ratio, 1);
});

test('an event from before the first sync is kept, and weighed once the types are known', async () => {
  const { server } = await shop({ events: { look: 1, order: 9 } });
  const { rec } = await newDevice(server);
  await rec.track('spade-red', { type: 'order' });
  await rec.track('mug-red', { type: 'look' });
  await rec.sync();
  expect(kindsOf(rec.recommend())[0]).toBe('spade');
});

describe('past events', () => {
  const now = Date.now();
  const past = [
    { item: 'mug-red', type: 'purchase', count: 2, time: new Date(now - 9 * DAY) },
    { item: 'spade-red', time: now - 20 * DAY },
    { item: 'mug-red', type: 'purchase', time: new Date(now - 40 * DAY).toISOString() },
  ];
  const historyOf = async (rec) => (await rec.exportData()).history;

  test('keep their times, count once however often they are loaded, and fill "buy again"', async () => {
    const { rec } = await shop();
    await rec.importHistory(past);
    const history = await historyOf(rec);
    expect(history).toMatchObject([
      { item: 'spade-red', clicks: 1, time: now - 20 * DAY },
      { item: 'mug-red', clicks: 3, time: now - 9 * DAY, visits: 2, earlierTime: now - 40 * DAY },
    ]);
    await rec.importHistory(past);
    expect(await historyOf(rec)).toEqual(history);
    expect(idsOf(rec.recommend({ seen: 'only', seenAs: 'purchase' }))).toEqual(['mug-red']);
  });

  test('add to what the device has, also in pages from the newest, and do not replace a later rating', async () => {
    const { rec } = await shop();
    await Promise.all([rec.track('mug-red', { type: 'view' }), rec.rate('mug-red', 1)]);
    const [{ time }] = await historyOf(rec);
    for (const event of [...past, { item: 'mug-red', rating: 0, time: now - 50 * DAY }])
      await rec.importHistory([event]);
    expect((await historyOf(rec))[1]).toMatchObject({
      time,
      rating: 1,
      clicks: 4,
      earlierTime: now - 9 * DAY,
      visits: 4,
    });
  });

  test.each([
    [{ item: 'a', time: now / 1000 }, 'events[3].time must be a time in the past'],
    [{ item: 'a', time: now + 9 * DAY }, 'events[3].time'],
    [{ item: 'a', time: '1/2/2020' }, 'events[3].time'],
    [{ item: 'a' }, 'events[3].time'],
    [{ time: now }, 'events[3].item'],
    [{ item: 'a', time: now, type: 'constructor' }, 'events[3].type must be one of "view"'],
    [{ item: 'a', time: now, count: -1 }, 'events[3].count'],
    [null, 'events[3] must be an object'],
  ])('with %j among them, none is entered', async (event, message) => {
    const { rec } = await shop();
    await expect(rec.importHistory([...past, event])).rejects.toThrow(message);
    expect(await historyOf(rec)).toEqual([]);
  });
});

test('a bad option is named', async () => {
  const { rec } = await newDevice({ url: '/unused' }, { storage: memoryStorage() });
  const bad = { tags: 'tea', where: 'cheap', seen: 'all', seenAs: 7, basket: 'a', boost: ['a'], variety: 2, count: -1 };
  for (const [name, value] of Object.entries(bad))
    for (const ask of [(o) => rec.recommend(o), (o) => rec.trending(o), (o) => rec.similar(['a'], o)])
      expect(() => ask({ [name]: value })).toThrow(`${name} must be`);
  expect(() => rec.recommend({ boost: { a: -1 } })).toThrow('boost["a"] must be');
  expect(() => rec.recommend({ basket: [null] })).toThrow('Each entry of basket');
  expect(() => rec.recommend(null)).toThrow('options must be');
  await expect(rec.track('a', 'purchase')).rejects.toThrow('options of track must be an object');
  await expect(rec.track('a', { quantity: 2 })).rejects.toThrow('"shelf", "value", not "quantity"');
});

test.each(['a delta', 'a whole model'])(
  'a link that could run a script is dropped, even if the server signs it in %s',
  async (form) => {
    const links = [
      'javascript:x',
      ' JavaScript:x',
      'java\tscript:x',
      '\0javascript:x',
      'data:text/html,x',
      'vbscript:x',
    ];
    const safe = ['/a:b', 'p/1?x=y:z', 'HTTPS://a.example', '//a.example/b'];
    const all = [...links, ...safe];
    const { parts, manifest, files } = firstRound(all.map((id) => ({ id })));
    const server = await stagedServer();
    if (form === 'a delta') {
      const changes = all.flatMap((link, number) =>
        ['url', 'image'].map((column) => [column, number, JSON.stringify(link).slice(1, -1)]),
      );
      Object.assign(server.stage, { manifest: withDelta(manifest, files, changes), files });
    } else {
      const model = wholeModelOf(publishedOf(parts));
      model.live!.details = model.items.map((link) => ({ url: link, image: link }));
      server.stage.model = encodeModel(model);
    }
    const { rec } = await newDevice(server);
    await rec.setConsent(false);
    await rec.sync();
    expect(rec.recommend().flatMap(({ url, image }) => (url || image ? [url] : []))).toEqual(safe);
    const resolvesSafely = (link: string) =>
      !URL.canParse(link, 'https://a.example') || /^https?:$/.test(new URL(link, 'https://a.example').protocol);
    const pieces = fc.array(
      fc.constantFrom('javascript', 'java', 'script', 'https', ':', '/', '\\', '?', '#', ' ', '\n', '&'),
    );
    fc.assert(
      fc.property(pieces, (parts) => !isSafeLink(parts.join('')) || resolvesSafely(parts.join(''))),
      { seed: 1, numRuns: 2000 },
    );
  },
);
