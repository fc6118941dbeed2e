import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { writeCatalogue } from '@hushrec/aggregator';
import { RULE_LIMITS } from '@hushrec/shared/catalogue';
import { eventsFrom, publishedBy, publishedIds, refusalOf, sendRule, serverOf } from './support/catalogue.js';
import { hushrecHere } from './support/command.js';
import { eventually, newDevice, newFolder, scratchFolder, startServer } from './support/deployment.js';
import { LIVE, nextRound, SHOP, storeOf } from './support/live.js';

const idsOf = (list) => list.map(({ item }) => item);
const answerOf = async (answer: Promise<Response>) => (await answer).json();
const HOUR = 3_600_000;

test.each([
  ['live', LIVE],
  ['scheduled', {}],
])("a %s deployment's rules apply at once, and outlive a feed and a restore", async (kind, settings) => {
  const server = await serverOf(settings, SHOP);
  const [events, clock] = [await eventsFrom(server), { now: Date.now() }];
  const { rec } = await newDevice(server, { consents: false, platform: { now: () => clock.now } });
  onTestFinished(() => rec.close());
  const pin = { action: 'pin', items: ['sku-5', 'typo'], tags: ['Garden'], shelf: 'home', position: 2 };
  const notes = { name: 'spring', state: 'active', unknownItems: ['typo'], unknownTags: ['Garden'] };
  expect(await answerOf(sendRule(server, 'spring', pin))).toEqual({ ...pin, ...notes });
  await sendRule(server, 'recall', { action: 'hide', items: ['sku-1'] });
  const from = new Date(clock.now + HOUR).toISOString();
  await sendRule(server, 'later', { action: 'hide', tags: ['garden'], from });
  await rec.sync();

  const home = rec.trending({ shelf: 'home', withoutTags: ['garden'] });
  expect(home.map(({ item, pinned }) => (pinned ? `${item} pinned` : item))).toEqual([
    'sku-0',
    'sku-5 pinned',
    'sku-4',
  ]);
  expect((await answerOf(fetch(`${server.url}/v1/trending?shelf=home&withoutTags=garden`))).items).toEqual(home);
  expect(rec.similar('sku-0', { shelf: 'home' })[1]).toMatchObject({ item: 'sku-5', pinned: true });
  expect(idsOf(rec.recommend()).sort()).toEqual(['sku-0', 'sku-2', 'sku-3', 'sku-4', 'sku-5']);
  clock.now += HOUR;
  expect(idsOf(rec.recommend()).sort()).toEqual(['sku-0', 'sku-4', 'sku-5']);
  expect(rec.questions({ count: 6 }).sort()).toEqual(['sku-0', 'sku-4', 'sku-5']);
  await eventually(() => events.includes('catalogue-changed'));

  const { rules } = await publishedBy(server);
  await writeCatalogue(server.folder, [...SHOP, { id: 'typo' }]);
  await eventually(async () => (await publishedIds(server)).includes('typo'));
  if (kind === 'live') await nextRound(server);
  expect((await publishedBy(server)).rules).toEqual(rules);
  expect((await answerOf(sendRule(server, 'spring', undefined, 'GET'))).unknownItems).toEqual([]);

  const [{ folder }, backup] = [await newFolder(settings, SHOP), join(scratchFolder(), 'backup.db')];
  await hushrecHere('backup', server.folder, backup);
  await hushrecHere('restore', folder, backup, '--no-later-runs');
  const restored = await startServer(folder);
  const listed = (await (await restored.asAdmin('/v1/admin/rules')).json()).rules;
  expect(listed).toMatchObject([{ name: 'later', state: 'waiting', from }, { name: 'recall' }, notes]);
  for (const { name } of listed) expect((await sendRule(restored, name, undefined, 'DELETE')).status).toBe(204);
  await eventually(async () => (await publishedBy(restored)).rules === undefined);
});

test('a bad rule, or one past a limit, is refused with its cause and changes nothing', async () => {
  const server = await serverOf(LIVE, SHOP);
  const items = ['sku-0'];
  const kept = await answerOf(sendRule(server, 'sale', { action: 'boost', items: [7], until: '2999-01-01' }));
  expect(kept).toMatchObject({ items: ['7'], factor: 2, until: '2999-01-01T00:00:00.000Z' });
  expect(await answerOf(sendRule(server, 'sale', kept))).toEqual(kept);
  const long = Array.from({ length: RULE_LIMITS.items }, (_, i) => `${i}`.padEnd(50, 'é'));
  const bad: [unknown, string][] = [
    ['{', '400 The body is not JSON'],
    [[], '400 The body is not an object'],
    [{ action: 'promote', items }, '400 action: must be "pin"'],
    [{ action: 'hide', items: [] }, '400 items: a rule needs at least one'],
    [{ action: 'hide', items: 'sku-0' }, '400 items: must be a list'],
    [{ action: 'hide', items: [...long, 'one more'] }, '400 items: must have at most 1000'],
    [{ action: 'hide', tag: 'tea' }, '400 A rule has no field "tag"'],
    [{ action: 'pin', items, position: 0 }, '400 position: must be a whole number from 1'],
    [{ action: 'hide', items, position: 1 }, '400 position: only a rule that pins'],
    [{ action: 'boost', items, factor: 0.5 }, '400 factor: must be above 1'],
    [{ action: 'bury', items, factor: 2 }, '400 factor: must be below 1'],
    [{ action: 'hide', items, from: '2027-03-01T09:00' }, '400 from: must be a time with its zone'],
    [{ action: 'hide', items, from: '2027-03-02', until: '2027-03-01' }, '400 until: must be later'],
    [{ action: 'hide', items: long }, '409 With this rule, the rules would take'],
  ];
  for (const [body, refusal] of bad) expect(await refusalOf(sendRule(server, 'sale', body))).toContain(refusal);
  expect(await refusalOf(sendRule(server, 'two words', kept))).toContain("A rule's name has");
  for (const method of ['GET', 'DELETE']) expect((await sendRule(server, 'none', undefined, method)).status).toBe(404);
  expect((await sendRule({ ...server, admin: 'wrong' }, 'sale', kept)).status).toBe(401);
  expect(await answerOf(sendRule(server, 'sale', undefined, 'GET'))).toEqual(kept);

  const { rules, engine } = await storeOf(server);
  const others = Array.from({ length: RULE_LIMITS.rules - 2 }, (_, i) => ({
    name: `r${i}`,
    rule: '{"action":"hide","items":["a"]}',
  }));
  await engine.db.insertInto('rules').values(others).execute();
  await rules.put('ended', { action: 'pin', items, until: 1 });
  expect(await refusalOf(sendRule(server, 'one-more', kept))).toContain('409 There are 200 rules');
  expect([...(await rules.promotedIds(Date.now()))]).toEqual(['7']);
});
