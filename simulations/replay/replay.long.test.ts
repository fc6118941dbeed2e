import { expect, test } from 'vitest';
import { fastRandom, loadTimeline, type TimedDataset } from '@hushrec/data';
import { FEEDBACKS } from '@hushrec/shared/parameters';
import { scratchFiles } from '@hushrec/shared/testing';
import { type Settings, unprotected } from '../settings.js';
import { syntheticShop } from '../synthetic/index.js';
import { replay } from './replay.js';

const file = scratchFiles();
const CENTRAL: Settings = { ...unprotected(1), trust: 'central', epsilon: 4, delta: 1e-5 };
const ITEMS = 200;
const CHANCE = 20 / ITEMS;

/** Strangers who click twice each. One more visitor has used every item on the first day, so all are on offer. */
function strangers(days: number, perDay: number, pick: (day: number, uniform: number) => number) {
  const random = fastRandom('strangers');
  const rows = Array.from({ length: ITEMS }, (_, item) => `first,${item},86400`);
  for (let day = 1; day <= days; day++) {
    for (let i = 0; i < 2 * perDay; i++) rows.push(`u${day}-${i >> 1},${pick(day, random())},${day * 86_400}`);
  }
  return rows;
}

const load = (rows: string[]) =>
  loadTimeline({ data: file(`user,item,time\n${rows.join('\n')}`), feedback: 'clicks', seed: 1 });
const recallOf = async (dataset: TimedDataset, settings: Partial<Settings>) =>
  (await replay(dataset, { ...CENTRAL, ...settings })).measurement.metrics.recallAt20;

test('clicks drawn at random score at chance, with noise or without', async () => {
  const dataset = await load(strangers(8, 100, (_, uniform) => Math.floor(uniform * ITEMS)));
  // 700 scored visits give a standard error of 0.011.
  for (const settings of [CENTRAL, unprotected(1)]) {
    expect(Math.abs((await recallOf(dataset, settings)) - CHANCE)).toBeLessThan(0.04);
  }
});

test('a trend is learned at epsilon 4, and not at epsilon 0.01 or without sharing', async () => {
  const dataset = await load(strangers(20, 40, (_, uniform) => 5 + 10 * Math.floor(uniform * 20)));
  expect(await recallOf(dataset, {})).toBeGreaterThan(0.6);
  // A list that knows nothing holds 2 of the 20 hits on average, and 7 less than once in a thousand.
  expect(await recallOf(dataset, { epsilon: 0.01 })).toBeLessThan(0.3);
  expect(await recallOf(dataset, { participation: 0 })).toBeLessThan(0.3);
});

test("no list changes with later days, or with the rest of its own day's visits", async () => {
  const rows = strangers(10, 30, (day, uniform) => day + Math.floor(uniform ** 3 * 100));
  const listsOf = async (changed: string[]) => {
    const dataset = await load(changed);
    const lists: Record<number, string[]> = {};
    await replay(dataset, unprotected(1), {
      onOffer: ({ day, user }, offer) => {
        const ids = [...offer.all, ...offer.new].map((item) => dataset.catalogue[item].id);
        (lists[day] ??= []).push(`${dataset.userIds[user]} ${ids.join()}`);
      },
    });
    return lists;
  };
  const dayOf = (row: string) => Number(row.split(',')[2]) / 86_400;
  const withItem = (row: string, item: string) => row.replace(/,\d+,/, `,${item},`);
  const lastDay = 6;
  // Every other row is the second click of a visit. A visit that clicks one item twice has no first half.
  const isRest = (row: string, i: number) => dayOf(row) === lastDay && i % 2 === 1 && row !== rows[i - 1];
  const later = rows.filter((row) => dayOf(row) > lastDay).map((row, i) => withItem(row, `late-${i % 7}`));
  const earlier = rows.map((row, i) => (isRest(row, i) ? withItem(row, '199') : row));

  const before = await listsOf(rows);
  const after = await listsOf([...later, ...earlier.filter((row) => dayOf(row) <= lastDay)]);
  for (let day = 3; day <= lastDay; day++) expect(after[day]).toEqual(before[day]);
  expect(before[lastDay]).toHaveLength(30);
  expect(after[lastDay + 1]).not.toEqual(before[lastDay + 1]);
});

const MODES = ['central', 'split', 'local'] as const;
test.each(MODES.flatMap((trust) => FEEDBACKS.map((feedback) => [trust, feedback] as const)))(
  'under %s trust, %s are replayed over several periods within epsilon',
  async (trust, feedback) => {
    const shop = syntheticShop({ users: 15, visits: 5, days: 70, feedback, seed: 1 });
    const { privacy, metrics, rounds, bytesUpPerDevice } = (await replay(shop, { ...CENTRAL, trust, epsilon: 2 }))
      .measurement;
    expect(privacy.epsilon).toBeGreaterThan(1);
    expect(privacy.epsilon).toBeLessThanOrEqual(2);
    expect(Math.min(rounds, bytesUpPerDevice, metrics.recallAt20)).toBeGreaterThan(0);
    expect(metrics.rmse !== undefined).toBe(feedback === 'ratings');
  },
);
