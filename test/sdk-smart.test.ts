import { expect, onTestFinished, test, vi } from 'vitest';
import { fitAppeal } from '@hushrec/client-sdk/internal';
import { UserModel } from '@hushrec/shared/ranking';
import { predictTest } from '@hushrec/simulator';
import { seededBytes } from '@hushrec/simulator/internal/seeded.js';
import { newDevice } from './support/deployment.js';
import { dataset, ids, model, planOf, stagedServer } from './support/staged-server.js';

async function syncedDevice(options = {}) {
  const server = await stagedServer();
  const device = await newDevice(server, options);
  await device.rec.setConsent(false);
  await device.rec.sync();
  return { server, ...device };
}

async function useEverything(rec) {
  await rec.shown(ids.slice(0, 30));
  await rec.skip(ids[1]);
  await rec.prefer(ids[2], ids[40]);
  await rec.prefer(...rec.pair());
  return [
    rec.questions({ count: 3 }),
    rec.reasons(ids[50]),
    rec.predict(ids[50]),
    rec.similar(ids[50]),
    rec.recommend(),
  ];
}

test.each(['central', 'local'])(
  'under %s, no feature makes a request or changes a byte that is sent',
  async (trust) => {
    const sent = async (isSmart: boolean) => {
      const { rec, server, posted } = await syncedDevice({
        randomBytes: seededBytes('device'),
        ...(isSmart && { halfLifeEvents: 2 }),
      });
      for (let i = 0; i < 12; i++) await rec.rate(ids[i], 1 + (i % 5));
      if (isSmart) await useEverything(rec);
      await rec.setConsent(true);
      server.stage.plan = planOf({ trust, evaluate: true, epsilon: 3 });
      for (const round of server.stage.plan.rounds.keys()) {
        server.stage.round = round;
        await rec.sync();
      }
      return { posted, requests: server.requests };
    };
    const plain = await sent(false);
    expect(plain.posted.length).toBeGreaterThan(0);
    expect(await sent(true)).toEqual(plain);
  },
);

test.each([{}, { halfLifeEvents: 5 }])('with %o, updates event by event agree with a full solve', async (options) => {
  const { rec, server, storage } = await syncedDevice(options);
  for (let i = 0; i < 60; i++) {
    rec.recommend();
    await (i % 7 === 6 ? rec.remove(ids[i % 25]) : rec.rate(ids[i % 25], 1 + ((i * i) % 5)));
  }
  await useEverything(rec);
  const fresh = (await newDevice(server, { ...options, storage })).rec;
  expect(rec.recommend()).toMatchObject(
    fresh.recommend().map(({ item, score }) => ({ item, score: expect.closeTo(score, 3) })),
  );
});

test('a new rating adds one event to the taste, however long the history', async () => {
  const { rec } = await syncedDevice();
  for (const id of ids.slice(1)) await rec.rate(id, 3);
  const before = rec.predict(ids[0]);
  const add = vi.spyOn(UserModel.prototype, 'add');
  onTestFinished(() => add.mockRestore());
  await rec.rate('another', 5);
  expect(rec.predict(ids[0]).value).toBeGreaterThan(before.value!);
  expect(add).toHaveBeenCalledOnce();
});

test('with a half-life, the latest ratings weigh the most', async () => {
  const guess = async (options) => {
    const { rec } = await syncedDevice(options);
    for (let i = 0; i < 20; i++) await rec.rate(ids[i], i < 10 ? 1 : 5);
    return rec.predict(ids[30]).value!;
  };
  expect(await guess({ halfLifeEvents: 3 })).toBeGreaterThan((await guess({})) + 0.5);
});

test('90% intervals cover about nine in ten, and would not without the variances', () => {
  expect(predictTest(dataset, model).coverage90).toSatisfy((share: number) => share > 0.87 && share < 0.95);
  expect(
    predictTest(dataset, { ...model, variances: model.variances.map((variance) => variance / 4) }).coverage90,
  ).toBeLessThan(0.8);
});

test('the chances of the stars add up to 1, and the interval narrows as the user rates', async () => {
  const { rec } = await syncedDevice();
  const width = () => rec.predict(ids[70]).interval!.reduce((low, high) => high - low);
  await rec.rate(ids[0], 3);
  const before = width();
  for (const id of ids.slice(1, 40)) await rec.rate(id, 3);
  const { chances } = rec.predict(ids[70]);
  expect([width() < before, chances!.length, chances!.reduce((a, b) => a + b)]).toEqual([
    true,
    5,
    expect.closeTo(1, 12),
  ]);
});

test('a question is not asked twice, a preference moves the two apart, and remove() erases it', async () => {
  const { rec } = await syncedDevice();
  const [first, second] = rec.questions({ count: 2 });
  await rec.skip(first);
  await rec.rate(second, 4);
  expect(rec.questions({ count: 999 }).sort()).toEqual(ids.filter((id) => id !== first && id !== second).sort());
  const [a, b] = rec.pair();
  const lead = () => rec.predict(a).value! - rec.predict(b).value!;
  const before = lead();
  await rec.prefer(a, b);
  expect([lead() > before, rec.pair().includes(a)]).toEqual([true, false]);
  await rec.remove(b);
  expect([lead(), JSON.stringify(await rec.exportData()).includes(`"${b}"`)]).toEqual([
    expect.closeTo(before, 9),
    false,
  ]);
});

test('reasons are items that the user liked', async () => {
  const { rec } = await syncedDevice();
  expect(rec.reasons(ids[30])).toEqual([]);
  for (let i = 0; i < 20; i++) await rec.rate(ids[i], i % 2 ? 5 : 1);
  const reasons = rec.reasons(rec.recommend()[0].item, { count: 99 });
  expect(reasons.length).toBeGreaterThan(0);
  expect(reasons.filter((id) => ids.indexOf(id) % 2 === 0)).toEqual([]);
});

test('items like those passed over lose appeal to items like those clicked', () => {
  const rowsTagged = (tag: string) =>
    [...model.items.keys()].filter((row) => dataset.catalogue[ids.indexOf(model.items[row])].tags![0] === tag);
  const [liked, ignored] = [...new Set(dataset.catalogue.map(({ tags }) => tags![0]))]
    .map(rowsTagged)
    .sort((a, b) => b.length - a.length);
  const gap = (clicked, passed) =>
    ((appeal) => appeal(liked[0]) - appeal(ignored[0]))(fitAppeal(model, clicked.slice(1), passed.slice(1)));
  expect(gap(liked, ignored)).toBeGreaterThan(gap(ignored, liked) + 1);
});
