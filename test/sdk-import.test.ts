import fc from 'fast-check';
import { expect, test } from 'vitest';
import { newDevice } from './support/deployment.js';

const device = async (options = {}): Promise<any> => (await newDevice({ url: '/unused' }, options)).rec;
const carry = async (from, to) => to.importData(JSON.parse(JSON.stringify(await from.exportData())));
const historyOf = async (rec) => (await rec.exportData()).history;
const shareable = async (rec) => (
  await rec.exportData(),
  rec.state.contributor
    .sharedHistory()
    .map(({ item, clicks }) => `${item} ${clicks}`)
    .sort()
);

test('a whole history reaches a new device, and neither consent nor budget does', async () => {
  const [phone, laptop] = [await device(), await device({ consents: false })];
  await phone.importHistory([{ item: 'tea', type: 'purchase', time: '2024-01-01' }]);
  await phone.track('tea', { type: 'purchase', count: 2 });
  await Promise.all([
    phone.rate('__proto__', 4),
    phone.click('__proto__'),
    phone.shown(['cup']),
    phone.skip('pot'),
    phone.prefer('cup', 'pot'),
  ]);
  const byItem = async (rec) =>
    (await historyOf(rec))
      .map((entry) => ({ ...entry, time: entry.item === 'tea' && entry.time }))
      .sort((a, b) => a.item.localeCompare(b.item));
  for (let i = 0; i < 2; i++) {
    await carry(phone, laptop);
    expect(await byItem(laptop)).toEqual(await byItem(phone));
  }
  expect(laptop.getSnapshot().consent).toBe(false);
  expect(laptop.recommend({ seen: 'only', seenAs: 'purchase' })).toMatchObject([{ item: 'tea' }]);
});

test('however three devices pass exports round, each purchase counts once', async () => {
  const one = fc.nat(2);
  const steps = fc.array(fc.oneof(fc.tuple(one, fc.constantFrom('a', 'b')), fc.tuple(one, one)), {
    minLength: 5,
    maxLength: 14,
  });
  await fc.assert(
    fc.asyncProperty(steps, async (drawn) => {
      const devices = [await device(), await device(), await device()];
      for (const [at, what] of drawn)
        await (typeof what === 'string'
          ? devices[at].track(what, { type: 'purchase' })
          : carry(devices[what], devices[at]));
      for (const other of devices) await carry(other, devices[0]);
      const held = Object.fromEntries(
        (await historyOf(devices[0])).map(({ item, clicks, events }) => [item, [clicks, events]]),
      );
      for (const item of ['a', 'b']) {
        const count = drawn.filter(([, what]) => what === item).length;
        expect(held[item]).toEqual(count > 0 ? [count, [['purchase', count]]] : undefined);
      }
    }),
    { seed: 1, numRuns: 30 },
  );
});

test("an earlier release's export merges once, and the later rating wins", async () => {
  const rec = await device();
  await Promise.all([rec.click('tea'), rec.rate('cup', 1)]);
  const time = Date.now() - 1e9;
  const data = {
    version: 1,
    history: [
      { item: 'tea', clicks: 3, time },
      { item: 'cup', rating: 5, time },
    ],
  };
  for (let i = 0; i < 2; i++) await rec.importData(data);
  expect(await historyOf(rec)).toMatchObject([{ item: 'tea', clicks: 4, visits: 2, earlierTime: time }, { rating: 1 }]);
});

test("an event is shared from the second device only if both devices' consent covers it", async () => {
  const [phone, laptop, tablet] = [await device(), await device(), await device()];
  await Promise.all([phone.click('a'), phone.click('c'), phone.setConsent(false), phone.click('a'), phone.click('b')]);
  await tablet.setConsent(true, { earlier: false });
  for (const to of [laptop, tablet, laptop]) await carry(phone, to);
  expect([await shareable(laptop), await shareable(tablet)]).toEqual([['a 1', 'c 1'], []]);
});

test.each([
  [(rec, data) => rec.importHistory(data.history), 'importData'],
  [(rec, data) => rec.importData(data.history), 'the whole object'],
  [(rec, data) => rec.importData({ ...data, version: 2 }), 'Upgrade the SDK'],
  [(rec, data) => rec.importData({ ...data, history: [...data.history, { item: 'x' }] }), 'history[1]'],
  [(rec, data) => rec.importData({ ...data, history: [{ item: 'x', time: 1, clicks: -1 }] }), 'at least 0'],
])('bad input %# is refused, and enters nothing', async (call, message) => {
  const [phone, laptop] = [await device(), await device()];
  await phone.track('tea', { type: 'purchase', count: 3 });
  await expect(call(laptop, await phone.exportData())).rejects.toThrow(message);
  expect(await historyOf(laptop)).toEqual([]);
});
