import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { HISTORY_FILE, INVITATION, learnHistory, partsFrom, type PastEvent } from '@hushrec/aggregator';
import { ChargedSums } from '@hushrec/aggregator/internal/history/sums.js';
import { dot, seededBytes } from '@hushrec/shared/math';
import { type LivePublished, orderOf, publishedOf } from '@hushrec/shared/parameters';
import { epsilonSpent, GRID_NORM, priceRounds, Random } from '@hushrec/shared/privacy';
import { hushrecHere, ROOT } from './support/command.js';
import {
  changeConfig,
  newDevice,
  newFolder,
  newHelperFolder,
  scratchFolder,
  startServer,
} from './support/deployment.js';
import { LIVE, rankedIds, reachRun, SHOP, storeOf } from './support/live.js';

const ITEMS = Array.from({ length: 24 }, (_, i) => ({ id: `sku-${i}` }));
const SETTINGS = { ...LIVE, trust: 'central', epsilon: 4, delta: 1e-5, recipe: 'auto', evaluate: false } as never;

/** Half of the customers buy among items 0 to 7, and half among 8 to 15. Most also buy item 20, and nobody 21 to 23. */
function orders(customers = 1500): string[] {
  const random = new Random(seededBytes('orders'));
  return Array.from({ length: customers }, (_, user) => {
    const items = [...Array.from({ length: 4 }, () => 8 * (user % 2) + random.below(8)), ...(user % 5 ? [20] : [])];
    return [...items.map((item) => `u${user},sku-${item}`), `u${user},withdrawn`];
  }).flat();
}

async function init(rows: string[], flags: string[] = [], header = 'user,item') {
  const scratch = scratchFolder();
  const [folder, items, history] = ['shop', 'items.csv', 'orders.csv'].map((name) => join(scratch, name));
  writeFileSync(items, ['item', ...ITEMS.map(({ id }) => id)].join('\n'));
  writeFileSync(history, [header, ...rows].join('\n'));
  const usual = [
    '--items',
    items,
    '--history',
    history,
    '--feedback',
    'clicks',
    '--trust',
    'central',
    '--epsilon',
    '4',
  ];
  const result = await hushrecHere('init', folder, ...usual, ...flags);
  if (result.code === 0) changeConfig(folder, { logLevel: 'silent' });
  return { ...result, folder };
}

test('the first model knows what sells and what goes together, and only the listed items', async () => {
  const server = await startServer((await init(orders())).folder);
  expect((await rankedIds(server)).toSorted()).toEqual(ITEMS.map(({ id }) => id).toSorted());
  for (const first of [0, 8]) {
    const { rec } = await newDevice(server);
    await rec.sync();
    expect(rec.recommend()[0].item).toBe('sku-20');
    for (const item of [first, first + 1]) await rec.click(`sku-${item}`);
    const aisles = rec.recommend({ count: 4, exclude: ['sku-20'] }).map(({ item }) => Number(item.slice(4)) >> 3);
    expect(aisles).toEqual(Array(4).fill(first >> 3));
  }
});

test('what sold lately outranks what sold more long ago', async () => {
  const rows = Array.from(
    { length: 1000 },
    (_, user) => `u${user};${user < 600 ? 'sku-5;2020-01-10' : 'sku-9;2020-11-10'}`,
  );
  const { folder } = await init(rows, ['--item-column', 'what', '--time-column', 'then'], 'user;what;then');
  expect((await rankedIds(await startServer(folder))).slice(0, 2)).toEqual(['sku-9', 'sku-5']);
});

test('ratings start the model too', async () => {
  const rows = Array.from({ length: 1000 }, (_, user) => [
    `u${user},sku-1,5`,
    `u${user},sku-2,1`,
    `u${user},sku-${3 + (user % 9)},3`,
  ]);
  const { folder } = await init(rows.flat(), ['--feedback', 'ratings', '--scale', '1:5'], 'user,item,rating');
  const { rec } = await newDevice(await startServer(folder));
  await rec.sync();
  expect(rec.predict('sku-1').value - rec.predict('sku-2').value).toBeGreaterThan(2);
});

test.each([
  ['central', 5.97],
  ['local', 8],
])('under %s the charge is shown for good, and visitors report at once', async (trust, combined) => {
  const { folder } = await init(orders(300), ['--trust', trust, '--min-reports', '1', '--window', '0']);
  const first = await startServer(folder);
  const { budget, ledger } = await first.overview();
  const history = { epsilon: expect.closeTo(4, 1), delta: 1e-5, combinedEpsilon: expect.closeTo(combined, 1) };
  expect(budget).toMatchObject({ spent: 0, left: 4, history });
  expect(budget.history.epsilon).toBeLessThanOrEqual(4);
  expect(ledger).toMatchObject([{ run: 0, history: true, runEpsilon: budget.history.epsilon }]);

  const { trending, setup } = await (await first.asAdmin('/v1/admin/health')).json();
  expect([trending[0].item, setup.firstReport.isDone]).toEqual(['sku-20', false]);

  const { rec } = await newDevice(first, { privacy: { trust } });
  await rec.click('sku-3');
  expect((await rec.sync()).outcome).toBe('contributed');
  await reachRun(first, 2);
  expect((await rankedIds(first))[0]).toBe('sku-20');
  await first.close();

  const second = await startServer(folder);
  await (await storeOf(second)).liveRuns.prune(2, Date.now());
  expect((await second.overview()).ledger).toMatchObject([{ run: 1 }, ledger[0]]);
  await second.close();

  const backup = join(folder, 'backup.db');
  await hushrecHere('backup', folder, backup);
  for (const name of [HISTORY_FILE, 'hushrec.db', 'hushrec.db-wal', 'hushrec.db-shm'])
    rmSync(join(folder, name), { force: true });
  await hushrecHere('restore', folder, backup);
  expect((await (await startServer(folder)).overview()).ledger.at(-1)).toEqual(ledger[0]);
});

test('under split the leader starts from the history, and the helper has no part in it', async () => {
  const helping = await newHelperFolder();
  const helper = await startServer(helping.folder);
  const flags = ['--trust', 'split', '--helper-url', helper.url, '--invitation', join(helping.folder, INVITATION)];
  const leader = await startServer((await init(orders(300), flags)).folder);
  expect((await rankedIds(leader))[0]).toBe('sku-20');
  expect([(await leader.overview()).ledger.length, (await helper.overview()).ledger.length]).toEqual([1, 0]);
});

test('one person moves a sum by its bound at most, under the noise that is charged for', () => {
  const limit = { trust: 'central', epsilon: 4, delta: 1e-5 } as const;
  const query = { rows: 2000, width: 1, maxRows: 2000, shape: 'ball', bound: 1, share: 1 } as const;
  const [round] = priceRounds(limit, 1, false, [[query]]);
  const heavy = {
    rows: Int32Array.of(0, 1, 2),
    values: Float64Array.of(1e6, 1e6, 1e6),
    direction: Float64Array.of(50),
  };
  const [without, withHeavy] = [[], [heavy]].map((people) => {
    const sums = new ChargedSums(limit, new Random(seededBytes('noise')));
    return { ...sums.release(round, 0.25, people, (answer) => [answer]), events: sums.events };
  });
  const [{ sigma }] = round.queries;
  const moved = withHeavy.noisy.map((sum, i) => sum - without.noisy[i]);
  expect(withHeavy.events).toEqual([{ kind: 'discrete-gaussian', sigma, sensitivity: GRID_NORM / 2 }]);
  expect(Math.sqrt(dot(moved, moved))).toBeLessThanOrEqual(GRID_NORM / 2);
  expect(Math.sqrt(dot(moved, moved))).toBeGreaterThan(0.99 * (GRID_NORM / 2));
  expect(Math.sqrt(dot(without.noisy, without.noisy) / query.rows) / sigma).toBeCloseTo(1, 1);
});

const learn = (people: PastEvent[][], seed: string) => learnHistory(SETTINGS, ITEMS, people, seededBytes(seed));
const CUSTOMERS = Array.from({ length: 200 }, (_, user) => [{ item: `sku-${user % 4}`, value: 1, day: 18_000 + user }]);

test('a heavy buyer makes no hit, and the head count is noisy', () => {
  const heavy = Array.from({ length: 5000 }, (_, i) => ({ item: 'sku-23', value: 1e6, day: 19_000 + i }));
  const learned = ['a', 'b', 'c'].map((seed) => learn([...CUSTOMERS, heavy], seed));
  for (const { model, events } of learned) {
    const published = publishedOf(partsFrom(model)) as LivePublished;
    expect(orderOf(published).ranks[published.catalogue.numberOf('sku-23')]).toBeGreaterThan(3);
    expect(epsilonSpent(events, 1e-5)).toBeLessThanOrEqual(4);
  }
  expect(new Set(learned.map(({ people }) => people)).size).toBeGreaterThan(1);
});

test('the order of people, and people with no listed item, leave no trace', () => {
  const stranger = [{ item: 'withdrawn', value: 1, day: 30_000 }];
  expect(learn([stranger, ...CUSTOMERS.toReversed()], 'a')).toEqual(learn(CUSTOMERS, 'a'));
});

test('each init draws its own noise', async () => {
  const written = async () => readFileSync(join((await init(orders(50))).folder, HISTORY_FILE), 'utf8');
  expect(await written()).not.toBe(await written());
});

test.each([
  [['u1,sku-1'], ['--users', '100'], 'Leave out --users'],
  [['u1,sku-1'], ['--role', 'helper'], 'when you create the leader'],
  [['u1,SKU1'], [], 'has no event for an item in'],
  [['u1,sku-1'], ['--history', 'no-such-file.csv'], 'no-such-file.csv'],
  [['u1,sku-1'], ['--time-column', 'when'], '--time-column'],
  [['u1,sku-1'], ['--recipe', 'dp-als'], 'needs a scheduled deployment'],
])('%j with %j is refused, and nothing is written', async (rows, flags, message) => {
  const { code, stderr, folder } = await init(rows, flags);
  expect([code, stderr, existsSync(folder)]).toEqual([1, expect.stringContaining(message), false]);
});

test('a history model of version 1 is taken up, and a damaged or newer one is refused', async () => {
  const stored = JSON.parse(readFileSync(join(ROOT, 'test/fixtures/v2/history', HISTORY_FILE), 'utf8'));
  const { folder } = await newFolder(LIVE, SHOP);
  const startWith = (changes: object) => {
    writeFileSync(join(folder, HISTORY_FILE), JSON.stringify({ ...stored, ...changes }));
    return startServer(folder);
  };
  await expect(startWith({ version: 3 })).rejects.toThrow('newer Hushrec');
  await expect(startWith({ model: stored.model.slice(0, 400) })).rejects.toThrow('Copy the file again');
  const server = await startWith({});
  expect((await rankedIds(server))[0]).toBe('sku-4');
  expect((await server.overview()).budget.history.epsilon).toBeCloseTo(4, 1);
});
