import { expect, test } from 'vitest';
import { fastRandom, loadTimeline } from '@hushrec/data';
import { scratchFiles } from '@hushrec/shared/testing';
import { evaluatePopularity } from '../metrics/evaluate.js';
import { NEIGHBOUR_SETTINGS, Neighbours } from './neighbours.js';
import { pastOf } from './past.js';
import { byNeighbours, byTrend, evaluatePeers } from './peers.js';
import { Schedule } from './schedule.js';

const file = scratchFiles();
const [HOUR, DAY] = [3600, 86_400];
const TREND = { halfLife: 1000 * DAY, firstHalf: 0.25 };
const CLOCKS = [{ sessions: false }, { sessions: true }];

/** Visits that overlap in time. Each keeps to one of eight kinds, of fifteen items each. */
function clicks(visits = 400) {
  const random = fastRandom('peers');
  const below = (count: number) => Math.floor(random() * count);
  return Array.from({ length: visits }, () => {
    const [user, kind, start] = [below(300), below(8), (100 + below(8)) * DAY + below(4 * HOUR)];
    return Array.from({ length: 1 + below(6) }, (_, i) => ({
      user: `u${user}`,
      item: `${kind}-${below(15)}`,
      time: start + 300 * i,
    }));
  }).flat();
}

function load(rows, options = {}) {
  const data = file(`user,item,time\n${rows.map(({ user, item, time }) => `${user},${item},${time}`).join('\n')}`);
  return loadTimeline({ data, feedback: 'clicks', seed: 1, ...options });
}

/** The plain way: every visit that ended before a time, oldest first. */
function visitsBefore(dataset) {
  const all = [...new Schedule(dataset)].flatMap(({ ended }) => ended);
  return (time: number) =>
    all
      .filter(({ endedAt }) => endedAt < time)
      .map(({ firstHalf, rest, endedAt }) => ({ items: [...firstHalf, ...rest].map(([item]) => item), endedAt }));
}

/** Ties may fall either way, so the scores are compared, and not the items. */
function expectTop(order: number[], scores: Map<number, number>, depth: number) {
  const highest = [...scores.values()].sort((a, b) => b - a).slice(0, depth);
  expect(new Set(order).size).toBe(order.length);
  expect(highest.filter((score, place) => !(Math.abs(scores.get(order[place]) / score - 1) < 1e-9))).toEqual([]);
}

test.each(CLOCKS)('trending agrees with counting afresh for each visit, with %o', async (clock) => {
  const dataset = await load(clicks(), { ...clock, sample: 40 });
  const [past, before] = [pastOf(dataset), visitsBefore(dataset)];
  const ranking = byTrend(past, dataset.catalogue.length, TREND);
  expect(past.questions).toHaveLength(40);
  for (const question of past.questions) {
    const visits = before(question.visit.listedAt);
    const countOf = (item: number, pace: number) =>
      visits
        .filter(({ items }) => items.includes(item))
        .map(({ items, endedAt }) => {
          const share = items.indexOf(item) < Math.floor(items.length / 2) ? TREND.firstHalf : 1;
          const age = visits.at(-1).endedAt - endedAt;
          return (share / Math.sqrt(items.length)) * 0.5 ** (age / (pace * TREND.halfLife));
        })
        .reduce((a, b) => a + b, 0.1);
    const used = [...new Set(visits.flatMap(({ items }) => items))];
    const scores = new Map(used.map((item) => [item, countOf(item, 1) * countOf(item, 4) * countOf(item, 16)]));
    expectTop(ranking(question), scores, 20);
  }
});

test.each(CLOCKS)('neighbours agree with comparing every earlier visit, with %o', async (clock) => {
  const dataset = await load(clicks(), { ...clock, sample: 100 });
  const [past, before] = [pastOf(dataset), visitsBefore(dataset)];
  const neighbours = new Neighbours(past, dataset.catalogue.length);
  const setting = { recent: 6, neighbours: 4, fade: 0.5 };
  let found = 0;
  for (const { visit, ended } of past.questions) {
    const [visits, query] = [before(visit.listedAt), [...visit.earlier, ...visit.firstHalf.map(([item]) => item)]];
    const similarities = new Map();
    query.toReversed().forEach((item, back) => {
      for (const other of visits.filter(({ items }) => items.includes(item)).slice(-setting.recent))
        similarities.set(other, (similarities.get(other) ?? 0) + 0.5 ** back * (1 / Math.sqrt(other.items.length)));
    });
    const least = [...similarities.values()].sort((a, b) => b - a)[setting.neighbours - 1] ?? 0;
    const votes = new Map<number, number>();
    for (const [{ items }, similarity] of similarities)
      if (similarity >= least) for (const item of items) votes.set(item, (votes.get(item) ?? 0) + similarity);
    const top = neighbours.top(query, ended, setting, 5);
    expect(top).toHaveLength(Math.min(5, votes.size));
    expectTop(top, votes, 5);
    found += top.length;
  }
  expect(found).toBeGreaterThan(300);
});

test.each(CLOCKS)('neither baseline sees a visit that has not ended, with %o', async (clock) => {
  const rows = clicks();
  const cut = 104 * DAY + 2 * HOUR;
  const listsOf = async (changed) => {
    const dataset = await load(changed, clock);
    const [past, items] = [pastOf(dataset), dataset.catalogue.length];
    const trending = byTrend(past, items, TREND);
    const rankings = [trending, byNeighbours(new Neighbours(past, items), NEIGHBOUR_SETTINGS[0], trending)];
    const lists = [[], []];
    for (const question of past.questions) {
      const { user, listedAt } = question.visit;
      if (dataset.userIds[user].startsWith('rush')) continue;
      const ids = rankings.map((ranking) =>
        ranking(question)
          .slice(0, 20)
          .map((item) => dataset.catalogue[item].id),
      );
      lists[Number(listedAt > 1000 * (clock.sessions ? cut : 105 * DAY))].push(ids);
    }
    return lists;
  };
  // Thirty visits that begin before the cut and end at it, with items that everyone knows.
  const rush = Array.from({ length: 30 }, (_, i) =>
    [0, 1, 2, 3].map((step) => ({ user: `rush${i}`, item: `${step}-${i % 3}`, time: cut - 1500 * (3 - step) })),
  ).flat();
  const [[before, after], [rushedBefore, rushedAfter]] = [await listsOf(rows), await listsOf([...rows, ...rush])];
  expect(before.length).toBeGreaterThan(100);
  expect(rushedBefore).toEqual(before);
  for (const baseline of [0, 1])
    expect(rushedAfter.map((lists) => lists[baseline])).not.toEqual(after.map((lists) => lists[baseline]));
});

test('with sessions, an item that is published early is not offered before it joins', async () => {
  const at = (user: string, item: string, minute: number) => ({ user, item, time: 100 * DAY + 60 * minute });
  const rows = [at('a', 'old', 0), at('b', 'fresh', 100), at('c', 'soon', 125)];
  const dataset = await load(rows, { sessions: true });
  const past = pastOf(dataset);
  const [question] = past.questions;
  expect(question.published).toBe(3);
  expect(byTrend(past, 3, TREND)(question).map((item) => dataset.catalogue[item].id)).toEqual(['old', 'fresh']);
});

test('neighbours find the kinds that trending cannot, on visits and on test events', async () => {
  const rows = clicks().map((row) => ({ ...row, user: `${row.user}/${row.item[0]}` }));
  const { trending, neighbours } = evaluatePeers(await load(rows));
  expect(neighbours.metrics.recallAt20).toBeGreaterThan(trending.metrics.recallAt20 + 0.3);
  expect(neighbours.metrics.discoveryAt20).toBeGreaterThan(trending.metrics.discoveryAt20 + 0.3);

  const held = rows.filter((_, i) => i % 5 === 0).map(({ user, item }) => `${user},${item}`);
  const onTest = evaluatePeers(await load(rows, { test: file(`user,item\n${held.join('\n')}`) }));
  expect(onTest.neighbours.metrics.recallAt20).toBeGreaterThan(onTest.trending.metrics.recallAt20 + 0.3);
});

test("on test ratings, neighbours know what an item's mean cannot", async () => {
  // Two camps, each with items of its own, disagree about ten items that they share.
  const rows = Array.from({ length: 300 * 20 }, (_, i) => {
    const [user, item] = [Math.floor(i / 20), i % 20];
    const line = item < 10 ? `shared${item},${(user + item) % 2 ? 5 : 1}` : `own${user % 2}-${item},3`;
    return { line: `u${user},${line}`, isHeld: item === user % 9 };
  });
  const [data, held] = [false, true].map((wanted) =>
    file(['user,item,rating', ...rows.filter(({ isHeld }) => isHeld === wanted).map(({ line }) => line)].join('\n')),
  );
  const options = { feedback: 'ratings', scale: { low: 1, high: 5 }, visits: 2, seed: 1 };
  const dataset = await loadTimeline({ data, test: held, ...options });
  expect(evaluatePopularity(dataset).metrics.rmse).toBeGreaterThan(1.9);
  expect(evaluatePeers(dataset).neighbours.metrics.rmse).toBeLessThan(0.7);
});
