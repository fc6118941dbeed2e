import { expect, test } from 'vitest';
import * as today from '@hushrec/client-sdk/internal';
import { GRID_NORM } from '@hushrec/shared/privacy';
import { catalogueModel, put, remove } from '../support/catalogue.js';
import { newFolder, reachRound, startServer } from '../support/deployment.js';
import { storeOf } from '../support/live.js';
import { buildRelease } from '../support/release.js';
import {
  contribute,
  crowdMember,
  deviceOf,
  EPSILON,
  FEEDBACKS,
  GOODS,
  openSums,
  reachOpenRound,
  releasedServer,
  reopenedOffline,
  reportClicks,
  sku,
} from './sites.js';

const released = await buildRelease('d7e0b32');
const SDKS = [released.sdk, today];
/** Every item that the two devices use, put in a basket or ask about together. */
const USED = [38, 12, 7, 36, 21, 34, 3, 39, 16, 33, 6, 2, 35];
/**
 * Today a word counts for more if several of the given items have it, so there the lists rightly differ from d7e0b32's.
 * Here the used items share words with the other items, and none with each other.
 */
const ITEMS = GOODS.map((item, i) =>
  USED.includes(i)
    ? { ...item, title: `Series${i} ${i}`, tags: [`maker-${i}`] }
    : { ...item, title: `${item.title} Series${USED[i % 13]}`, tags: [...item.tags, `maker-${USED[(5 * i) % 11]}`] },
);
const SERVERS = {
  d7e0b32: (settings, items = ITEMS) => releasedServer(released.bin, settings, items),
  today: async (settings, items = ITEMS) =>
    startServer((await newFolder({ users: undefined, ...settings }, items)).folder),
};
const CASES = Object.keys(SERVERS).flatMap((server) => Object.keys(FEEDBACKS).map((feedback) => [feedback, server]));
/** Enough for factors to be learned, and asked about again. */
const CROWD = { reports: 20, rounds: 3 };
const DAY = 86_400_000;
/** Each device rounds to the grid at random. */
const ROUNDING = { sent: 0.002, score: 0.001 };
/**
 * After an edit, d7e0b32 sorts every item's numbers into bins again, and counts the words of an item that has left.
 * With impressions, it scales live popularity by a slightly different constant. These allow for both. In a large catalogue,
 * today's gradient is over a sample of the items.
 */
const LEEWAY = { score: 0.1, gradient: 0.02, sampledGradient: 0.15 };
/** The blend's place among a live round's queries. Its gradient comes from the scores. */
const BLEND = 1;

/** A device of each SDK with one history: two earlier visits, and this one with the given items. */
async function twins(server, feedback: string, items: string[]) {
  const now = Date.now();
  const earlier = [38, 12, 7, 36, 12, 21].map((i, k) => ({
    item: sku(i),
    time: now - (k < 3 ? 9 : 2) * DAY + 1000 * k,
    ...(feedback === 'ratings' ? { rating: 1 + ((3 * k + 4) % 5) } : { type: ['view', 'purchase'][k % 2] }),
  }));
  const pair = await Promise.all(SDKS.map((sdk) => deviceOf(sdk, server)));
  for (const rec of pair) {
    await rec.importHistory(earlier);
    for (const [k, item] of items.entries())
      await (feedback === 'ratings' ? rec.rate(item, 5 - (k % 4)) : rec.click(item, 1 + (k % 3)));
  }
  return pair;
}

/** The places where two values differ, leaving out numbers that are within the tolerance. */
function differences(old, current, tolerance: number, path = ''): string[] {
  if (old && current && typeof old === 'object' && typeof current === 'object')
    return Object.keys({ ...old, ...current }).flatMap((name) =>
      differences(old[name], current[name], tolerance, `${path}.${name}`),
    );
  const isSame = typeof old === 'number' && typeof current === 'number' && Math.abs(old - current) <= tolerance;
  return isSame || old === current ? [] : [`${path}: ${old} and ${current}`];
}

const QUESTIONS = {
  all: (rec) => rec.recommend({ count: 50 }),
  seen: (rec) => ['include', 'only'].map((seen) => rec.recommend({ seen })),
  bought: (rec) => rec.recommend({ seen: 'only', seenAs: 'purchase' }),
  among: (rec) => rec.recommend({ among: [sku(2), sku(33), sku(38), 'unlisted', sku(17)], exclude: [sku(17)] }),
  filtered: (rec) => rec.recommend({ tags: ['garden', 'brand-2'], where: ({ numbers }) => numbers.price < 35 }),
  boosted: (rec) => rec.recommend({ boost: { [sku(2)]: 50, [sku(39)]: 0 } }),
  varied: (rec) => rec.recommend({ variety: 0.6 }),
  basket: (rec) => rec.recommend({ basket: [sku(33), sku(6)] }),
  trending: (rec) => [rec.trending(), rec.trending({ seen: 'include', tags: ['home'] })],
  similar: (rec) => [sku(37), [sku(2), sku(35)], 'unlisted'].map((item) => rec.similar(item)),
  predictions: (rec) => [sku(0), sku(33), sku(38), 'unlisted'].map((item) => rec.predict(item)),
  items: (rec) => [sku(8), 'unlisted'].map((item) => rec.item(item)),
};

/** Today's SDK must also give them offline, from the model and the history that the earlier one stored. */
async function expectSameLists(server, [old, current]) {
  const reopened = await reopenedOffline(server, old);
  expect(old.recommend().filter(({ fallback }) => !fallback)).toHaveLength(10);
  const answers = (rec) => Object.fromEntries(Object.entries(QUESTIONS).map(([name, ask]) => [name, ask(rec)]));
  for (const rec of [current, reopened]) expect(differences(answers(old), answers(rec), ROUNDING.score)).toEqual([]);
}

/** For when near ties may fall either way: the same items with nearly the same scores, in any order. */
function expectCloseScores(pair) {
  const [old, current] = pair.map((rec) =>
    Object.fromEntries(rec.recommend({ count: 50, seen: 'include' }).map((entry) => [entry.item, entry])),
  );
  expect(Object.keys(old).length).toBeGreaterThanOrEqual(GOODS.length);
  expect(differences(old, current, LEEWAY.score)).toEqual([]);
}

async function show(pair) {
  for (const rec of pair) await rec.shown([sku(1), sku(5), sku(9)]);
}

/** Gives the parts of the latest report. */
async function expectSameReports(pair, isEdited = false) {
  const [old, current] = await Promise.all(pair.map(async (rec) => (await rec.exportData()).sent.at(-1)));
  const { step, bytes, epsilon, contents } = old;
  expect(current).toMatchObject({ step, bytes, epsilon: expect.closeTo(epsilon), delivered: true });
  // The log leaves out a value that rounds to 0, which would shift the others.
  const alike = ({ parts }) =>
    step === 'live'
      ? parts.with(BLEND, [
          Math.max(...parts[BLEND].values, 0),
          Math.min(...parts[BLEND].values, 0),
          Math.hypot(...parts[BLEND].values),
        ])
      : parts;
  expectSameParts(alike(contents), alike(current.contents), isEdited ? LEEWAY.gradient : ROUNDING.sent);
  return contents.parts;
}

function expectSameParts(old, current, forGradient: number) {
  const toleranceOf = (query: number) => (query === BLEND ? forGradient : ROUNDING.sent);
  expect(current).toHaveLength(old.length);
  expect(old.flatMap((part, query) => differences(part, current[query], toleranceOf(query), `${query}`))).toEqual([]);
}

/** Each reports in turn, and what the two add to the server's sums must agree in every cell. Gives the first one's. */
async function expectSameCells(server, pair, forGradient: number) {
  const store = await storeOf(server);
  const sums = [await openSums(server, store)];
  for (const rec of pair) sums.push(await contribute(rec).then(() => openSums(server, store)));
  const [old, current] = [1, 2].map((n) =>
    sums[n].map((sum, query) => sum.map((value, cell) => (value - sums[n - 1][query][cell]) / GRID_NORM)),
  );
  expectSameParts(old, current, forGradient);
  return old;
}

const filledCells = (sum: number[]) => sum.flatMap((value, cell) => (value ? cell : []));

test.each(CASES)("with live %s from %s's server, both SDKs give the same lists and reports", async (feedback, name) => {
  const { reports, rounds } = CROWD;
  const round = { minReports: reports, windowSeconds: 0 };
  const server = await SERVERS[name]({ ...FEEDBACKS[feedback], epsilon: EPSILON, round });
  for (let run = 1; run <= rounds; run++) {
    for (let n = 0; n < reports; n += 10)
      await Promise.all(Array.from({ length: 10 }, (_, i) => crowdMember(server, feedback, n + i).then(contribute)));
    await reachOpenRound(server, run + 1);
  }
  const { plan } = await server.status();
  // A query about factors has a row for each item.
  expect(plan.rounds[0].queries.filter(({ rows }) => rows === GOODS.length)).toHaveLength(1);

  async function compare(items: string[], isEdited = true) {
    const pair = await twins(server, feedback, items);
    if (name === 'today') await expectSameCells(server, pair, isEdited ? LEEWAY.gradient : ROUNDING.sent);
    else for (const rec of pair) await contribute(rec);
    const parts = await expectSameReports(pair, isEdited);
    expect(parts[0].items).toEqual(expect.arrayContaining(items));
    // The last is quality, where a miss is all zeros.
    expect(parts.slice(0, -1).filter(({ values }) => !values.some(Boolean))).toEqual([]);
    if (!isEdited) await expectSameLists(server, pair);
    await show(pair);
    expectCloseScores(pair);
  }
  await compare([34, 3, 39, 16].map(sku), false);
  await put(server, sku(8), { title: 'Red garden lamp', tags: ['garden'], numbers: { price: 11 } });
  await put(server, 'joined', { title: 'Blue teapot', tags: ['kitchen'], numbers: { price: 20 } });
  await compare([sku(34), 'joined', sku(8), sku(16)]);
  await remove(server, sku(37));
  await put(server, 'second', { title: 'Green kite', tags: ['toys'], numbers: { price: 7 } });
  await compare([sku(34), 'second', sku(8), 'joined']);
});

test.each(CASES)(
  "with scheduled %s from %s's server, both SDKs give the same lists and reports",
  async (feedback, name) => {
    const crowdSize = 6;
    const round = { minReports: crowdSize + 2, windowSeconds: 0 };
    const server = await SERVERS[name]({ ...FEEDBACKS[feedback], epsilon: EPSILON, users: 5000, round });
    const pair = await twins(server, feedback, [34, 3, 39, 16].map(sku));
    const crowd = await Promise.all(Array.from({ length: crowdSize }, (_, n) => crowdMember(server, feedback, n)));
    const { plan } = await server.status();
    for (const index of plan.rounds.keys()) {
      await reachRound(server, index);
      await Promise.all([...pair, ...crowd].map(contribute));
      expect((await expectSameReports(pair))[0].values.some(Boolean)).toBe(true);
    }
    await reachRound(server);
    for (const rec of pair) await rec.sync();
    await show(pair);
    await expectSameLists(server, pair);
  },
);

test('with more items than own cells, both SDKs count an item in the same cell', async () => {
  const items = Array.from({ length: 54_000 }, (_, i) => ({ id: sku(i) }));
  const round = { minReports: 3, windowSeconds: 0 };
  const server = await SERVERS.today({ ...FEEDBACKS.clicks, epsilon: EPSILON, round }, items);
  // The leader has a cell of its own. In a shared cell it could tie with another item, depending on the round's salt.
  for (const i of [53_990, 500, 500]) await reportClicks(today, server, sku(i));
  await reachOpenRound(server, 2);
  await remove(server, sku(7));
  await put(server, 'joined');
  const { items: ranked, live } = await catalogueModel(server);
  const clicked = [sku(500), ...ranked.slice(live!.ownCells - 1, live!.ownCells + 1), ...ranked.slice(-2)];
  expect(clicked.at(-1)).toBe('joined');
  const pair = await Promise.all(SDKS.map((sdk) => deviceOf(sdk, server)));
  for (const rec of pair) for (const [k, item] of clicked.entries()) await rec.click(item, 1 + k);
  const [popularity] = await expectSameCells(server, pair, LEEWAY.sampledGradient);
  const cells = filledCells(popularity);
  expect(cells.slice(0, 2)).toEqual([ranked.indexOf(sku(500)), live!.ownCells - 1]);
  expect(cells.filter((cell) => cell >= live!.ownCells)).toHaveLength(3);
  // A model of this size is stored outside the reserved room.
  const reopened = await reopenedOffline(server, pair[0]);
  expect(reopened.trending({ count: 1, seen: 'include' })).toMatchObject([{ item: sku(500), fallback: false }]);
});
