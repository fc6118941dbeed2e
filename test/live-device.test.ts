import { afterEach, describe, expect, test, vi } from 'vitest';
import { memoryStorage } from '@hushrec/client-sdk/internal';
import { decodeReport } from '@hushrec/shared/protocol';
import { eventually, newDevice } from './support/deployment.js';
import { arrive, liveServer, nextRound, openCounts, storeOf } from './support/live.js';

const DAY = 86_400_000;
const weightOf = (report: Uint8Array) => decodeReport(report).live!.weight;
const moveClock = (by: number) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + by, shouldAdvanceTime: true });
const chargesIn = async (storage) => JSON.parse(await storage.get('hushrec:default:ledger')).value.charges;
afterEach(() => void vi.useRealTimers());

test.each(['central', 'split', 'local'])(
  'under %s, two histories give the same requests, sizes and weights',
  async (trust) => {
    const server = await liveServer({ trust });
    const seen = async (items: string[]) => {
      const requests: unknown[] = [];
      const watched = (url, init) => {
        requests.push([url, init.body?.length, init.body && weightOf(init.body)]);
        return fetch(url, init);
      };
      const { rec } = await newDevice(server, { privacy: server.privacy, fetch: watched });
      for (let i = 0; i < 2; i++) {
        for (const item of items) await rec.click(item);
        await rec.sync();
      }
      return requests;
    };
    const empty = await seen([]);
    expect(await seen(['sku-1', 'sku-2', 'not listed'])).toEqual(empty);
    expect(empty).toContainEqual([`${server.url}/v1/reports`, expect.any(Number), expect.any(Number)]);
  },
);

test.each(['central', 'local'])('under %s, a second or wiped device adds nothing to its account', async (trust) => {
  const server = await liveServer({ trust });
  const device = () => newDevice(server, { privacy: server.privacy, token: server.token('ann') });
  const [first, second] = [await device(), await device()];
  await first.rec.sync();
  expect([(await second.rec.sync()).outcome, second.posted, second.rec.budget().spent]).toEqual([
    'already-answered',
    [],
    0,
  ]);
  await nextRound(server);
  await second.rec.sync();
  const squares = [...first.posted, ...second.posted].map((report) => weightOf(report) ** 2);
  expect(squares).toHaveLength(trust === 'local' ? 1 : 2);
  expect(squares.reduce((a, b) => a + b)).toBeLessThanOrEqual(4096 ** 2);
});

test('a report speaks of what is new since the last round, and two visits in one round are charged once', async () => {
  const server = await liveServer();
  const [{ rec }, store] = [await newDevice(server, { token: () => server.token('ann') }), await storeOf(server)];
  await rec.click('sku-0');
  await rec.sync();
  await nextRound(server);
  for (const item of ['sku-2', 'sku-3']) {
    moveClock(DAY);
    await rec.click(item);
    expect((await rec.sync()).outcome).toBe('contributed');
  }
  expect(Object.keys(await openCounts(server, store)).sort()).toEqual(['sku-2', 'sku-3']);
  expect((await rec.exportData()).sent).toHaveLength(2);
});

describe.each(['central', 'local'])('a ticket under %s', (trust) => {
  async function page(server, storage = memoryStorage()) {
    const device: any = await newDevice(server, { privacy: server.privacy, storage, token: server.token('ann') });
    return { ...device, outcome: (await arrive(device)).outcome };
  }

  test('is charged before anything is drafted, and refunded if its round closes unused', async () => {
    const server = await liveServer({ trust });
    const first = await page(server);
    const { spent } = first.rec.budget();
    expect([spent > 3, first.posted, (await first.rec.exportData()).sent]).toEqual([true, [], []]);
    await nextRound(server);
    await arrive(first);
    expect(first.rec.budget().spent).toBeCloseTo(spent, 6);
    expect(await first.rec.visit.send()).toBe('contributed');
  });

  test.each(['central', 'local'])(
    'is given back under %s if another device answers for the account first',
    async (trust) => {
      const server = await liveServer({ trust });
      const options = { privacy: server.privacy, token: server.token('ann') };
      const [phone, laptop] = [await newDevice(server, options), await newDevice(server, options)];
      await arrive(laptop);
      expect(laptop.rec.budget().spent).toBeGreaterThan(0);
      await phone.rec.sync();
      expect([(await laptop.rec.sync()).outcome, laptop.rec.budget().spent, laptop.posted]).toEqual([
        'already-answered',
        0,
        [],
      ]);
    },
  );

  test('is not refunded once it may have been used, though no write recorded that', async () => {
    const server = await liveServer({ trust });
    const storage = memoryStorage();
    const first = await page(server, storage);
    const before = await storage.get('hushrec:default:ledger');
    await first.rec.visit.send(true);
    await storage.set('hushrec:default:ledger', before!);
    await nextRound(server);
    const [{ planId }] = await chargesIn(storage);
    await arrive(first);
    await page(server, storage);
    expect((await chargesIn(storage))[0].planId).toBe(planId);
  });

  test('is not refunded while another tab may use it', async () => {
    const server = await liveServer({ trust });
    const first = await page(server);
    const second = await page(server, first.storage);
    const [{ planId }] = await chargesIn(first.storage);
    await nextRound(server);
    await arrive(second);
    expect((await chargesIn(first.storage))[0].planId).toBe(planId);
  });

  test('is checked again when it is taken up, since the app may now allow less', async () => {
    const server = await liveServer({ trust });
    const first = await page(server);
    first.rec.visit.handOn();
    const { rec } = await newDevice(server, { storage: first.storage, privacy: { trust, maxEpsilon: 1 } });
    await rec.sync().then(() => rec.sync());
    const { sent } = await rec.exportData();
    expect(sent.map(({ epsilon }) => epsilon <= 1)).toEqual(trust === 'local' ? [] : [true]);
  });

  test('does not come back after it has lapsed and other charges have taken its place', async () => {
    const server = await liveServer({ trust, enrolment: 'open' });
    const first = await page(server);
    first.rec.visit.handOn();
    await first.rec.visit.catchUp();
    moveClock(31 * DAY);
    await first.rec.state.contributor.update((ledger) =>
      ledger.charges.push({
        ...ledger.charges[0],
        planId: 'scheduled',
        step: 'popularity',
        ticket: undefined,
        time: Date.now(),
      }),
    );
    await first.rec.sync().then(() => first.rec.sync());
    expect(first.rec.budget().spent).toBeLessThanOrEqual(4);
    expect(first.posted.map(weightOf).filter((weight) => weight > 2000)).toEqual([]);
  });

  test('is handed on, and not kept as well, by a page that leaves while paying for it', async () => {
    const server = await liveServer({ trust });
    const inner = memoryStorage();
    let onCharge = () => {};
    const update = (key, change) =>
      inner.update!(key, change).then(async () => (await inner.get(key))!.includes('"ticket"') && onCharge());
    const first: any = await newDevice(server, { privacy: server.privacy, storage: { ...inner, update } });
    onCharge = () => first.rec.visit.handOn();
    await arrive(first);
    await first.rec.visit.send(true);
    const second = await page(server, inner);
    expect([first.posted, await second.rec.visit.send(), await chargesIn(inner)]).toMatchObject([
      [],
      'contributed',
      { length: 1 },
    ]);
  });

  test('that was handed on outlives an erasure of history', async () => {
    const server = await liveServer({ trust });
    const first = await page(server);
    first.rec.visit.handOn();
    const { rec } = await newDevice(server, { privacy: server.privacy, storage: first.storage });
    await rec.forget();
    expect([(await rec.exportData()).sent, (await rec.sync()).outcome]).toEqual([[], 'contributed']);
  });

  test('ends when the server refuses its report, and stays charged', async () => {
    const server = await liveServer({ trust });
    const [first, second] = [await page(server), await page(server)];
    await first.rec.visit.send();
    await expect(second.rec.visit.send()).rejects.toThrow('already reported');
    expect([(await second.rec.sync()).outcome, second.posted.length]).toEqual(['already-answered', 1]);
    expect(second.rec.budget().spent).toBeGreaterThan(3);
  });

  test('sends nothing after another tab has withdrawn consent', async () => {
    const server = await liveServer({ trust });
    const first = await page(server);
    await (await newDevice(server, { storage: first.storage })).rec.setConsent(false);
    expect([await first.rec.visit.send(), first.posted]).toEqual(['no-consent', []]);
  });

  test('cannot be used after consent is withdrawn, or an hour after the last sync', async () => {
    const server = await liveServer({ trust });
    const { rec, posted } = await page(server);
    moveClock(DAY / 23);
    await rec.visit.send(true);
    moveClock(-DAY / 23);
    const withdrawing = rec.setConsent(false);
    await Promise.all([rec.visit.send(true), withdrawing]);
    expect(posted).toEqual([]);
  });
});

test('a local ticket makes one answer, however many pages and tabs have had it, and a retry sends the same bytes', async () => {
  const server = await liveServer({ trust: 'local' });
  const storage = memoryStorage();
  let isDown = true;
  const flaky = (url, init) => (init.body && isDown ? Promise.reject(new Error('down')) : fetch(url, init));
  const open = (): Promise<any> => newDevice(server, { privacy: server.privacy, storage, fetch: flaky });
  const pages = [await open(), await open(), await open()];
  await arrive(pages[0]);
  pages[0].rec.visit.handOn();
  await Promise.all(pages.map(arrive));
  await Promise.allSettled([...pages, ...pages].map(({ rec }) => rec.visit.send(true)));
  expect(pages.flatMap(({ posted }) => posted)).toHaveLength(1);
  isDown = false;
  expect((await pages[2].rec.sync()).outcome).toBe('contributed');
  const [first, second] = pages.flatMap(({ posted }) => posted);
  expect(second).toEqual(first);
});

test('with no page, startSync reports by the clock and when it is stopped, and never because of an event', async () => {
  const server = await liveServer();
  const [{ rec, posted }, store] = [await newDevice(server), await storeOf(server)];
  const stop = rec.startSync();
  await eventually(() => rec.budget().spent > 0);
  await rec.click('sku-3');
  expect(posted).toEqual([]);
  stop();
  await expect.poll(async () => Object.keys(await openCounts(server, store)), { timeout: 20_000 }).toEqual(['sku-3']);
  await rec.click('sku-4');
  rec.startSync({ intervalSeconds: 0.2 });
  await expect
    .poll(async () => Object.keys(await openCounts(server, store)).sort(), { timeout: 20_000 })
    .toEqual(['sku-3', 'sku-4']);
  await rec.close();
  expect(await chargesIn((rec as any).state.parts.home.storage)).toHaveLength(1);
});

test('forget() leaves nothing of the history in storage, and the next revision takes it out of the open round', async () => {
  const server = await liveServer();
  const values = new Map<string, string>();
  const storage = {
    get: async (key) => values.get(key),
    set: async (key, value) => void values.set(key, value),
    remove: async (key) => void values.delete(key),
  };
  const [{ rec }, store] = [await newDevice(server, { storage }), await storeOf(server)];
  await rec.click('sku-3');
  await rec.sync();
  await rec.forget();
  expect([...values].filter(([key, value]) => !key.endsWith(':model') && value.includes('sku-3'))).toEqual([]);
  await rec.sync();
  expect(await openCounts(server, store)).toEqual({});
});

test('history that another tab has erased is neither sent nor written back', async () => {
  const server = await liveServer();
  const [first, store]: any[] = [await newDevice(server), await storeOf(server)];
  await first.rec.click('sku-3');
  await arrive(first);
  await (await newDevice(server, { storage: first.storage })).rec.forget();
  expect(await first.rec.visit.send()).toBe('contributed');
  await first.rec.close();
  expect(await openCounts(server, store)).toEqual({});
  expect(await first.storage.get('hushrec:default:contents')).not.toContain('sku-3');
});

test("forget() while a report's contents are being logged leaves none of them", async () => {
  const server = await liveServer();
  const inner = memoryStorage();
  const other = await newDevice(server, { storage: inner });
  const update = async (key, change) => {
    if (key.endsWith(':contents')) await other.rec.forget();
    await inner.update!(key, change);
  };
  const { rec } = await newDevice(server, { storage: { ...inner, update } });
  await rec.click('sku-3');
  expect((await rec.sync()).outcome).toBe('contributed');
  expect(await inner.get('hushrec:default:contents')).toBeUndefined();
});

test('after a year, clicks on items that have left the catalogue go, and nothing else does', async () => {
  const server = await liveServer({ enrolment: 'open' });
  const { rec } = await newDevice(server);
  await Promise.all([rec.click('sku-1'), rec.click('gone'), rec.rate('gone, and rated', 1)]);
  moveClock(300 * DAY);
  await rec.click('gone lately');
  moveClock(66 * DAY);
  await rec.sync();
  expect((await rec.exportData()).history.map(({ item }) => item)).toEqual(['sku-1', 'gone, and rated', 'gone lately']);
});

test('a click that a closing page leaves behind counts once, and brings back nothing that was erased', async () => {
  const storage = memoryStorage();
  const open = async (options = {}): Promise<any> => (await newDevice({ url: '/unused' }, { storage, ...options })).rec;
  const historyOf = async (rec) =>
    (await rec.exportData()).history.map(({ item, rating, clicks }) => [item, rating, clicks]);

  const surviving = await open();
  const work = [surviving.state.parts.history.load(), surviving.click('a')];
  surviving.state.parts.history.saveWaiting();
  await Promise.all(work);
  await surviving.rate('a', 1);
  expect(await historyOf(surviving)).toEqual([['a', 1, 1]]);

  const update = (key, change) => (key.includes(':history:') ? new Promise(() => {}) : storage.update!(key, change));
  const closing = await open({ storage: { ...storage, update } });
  await surviving.forget();
  void closing.click('a');
  closing.state.parts.history.saveWaiting();
  await surviving.remove('b');
  expect(await historyOf(await open())).toEqual([['a', undefined, 1]]);
});
