import { expect, test } from 'vitest';
import { loadTimeline } from '@hushrec/data';
import { scratchFiles } from '@hushrec/shared/testing';
import { evaluatePeers } from './peers.js';
import { Schedule } from './schedule.js';
import { Score } from './score.js';

const file = scratchFiles();

/** Each visit is "day user item item ...". */
function timelineOf(visits: string[], options = {}) {
  const rows = visits.flatMap((visit) => {
    const [day, user, ...items] = visit.split(' ');
    return items.map((item) => `${user},${item},3,${Number(day) * 86_400}`);
  });
  const data = file(`user,item,rating,time\n${rows.join('\n')}`);
  return loadTimeline({ data, feedback: 'clicks', seed: 1, ...options });
}

const named = (prefix: string, count: number) => Array.from({ length: count }, (_, i) => prefix + i);

test('a timeline scores as worked out on paper', async () => {
  // Days 100 to 107, so scoring starts at 100 + floor(7 / 4) = 101.
  const dataset = await timelineOf(['100 ann a b', '101 ann c a d e f', '103 bob a', '107 ann b d']);
  const positions = (ids: string) => Array.from(ids, (id) => dataset.catalogue.findIndex((item) => item.id === id));
  const score = new Score();
  const lists = { 100: ['', ''], 101: ['bde', 'e'], 103: ['a', 'a'], 107: ['f', ''] };
  for (const { listed } of new Schedule(dataset))
    for (const visit of listed)
      score.add(visit, { all: positions(lists[visit.day][0]), new: positions(lists[visit.day][1]) });
  // The rests are "d e f", "a" and "d". The last is not new to Ann, so it has no discovery.
  expect(score.metrics()).toEqual({ recallAt20: (2 / 3 + 1 + 0) / 3, discoveryAt20: (1 / 3 + 1) / 2 });
});

test('twenty hits are a full score, and the RMSE is over every rating of the rest', async () => {
  const dataset = await timelineOf([`5 ann ${named('i', 50).join(' ')}`], {
    feedback: 'ratings',
    scale: { low: 1, high: 5 },
  });
  const [
    {
      listed: [visit],
    },
  ] = new Schedule(dataset);
  const rest = visit.rest.map(([item]) => item);
  const score = new Score();
  score.add(visit, { all: rest.slice(0, 20), new: rest.slice(0, 5), ratings: rest.map((_, i) => (i < 4 ? 5 : 3)) });
  expect(score.metrics()).toEqual({ rmse: Math.sqrt(16 / 25), recallAt20: 1, discoveryAt20: 0.25 });
});

test('items join on the day of their first event, in an order that the events do not change', async () => {
  const joining = async (visits: string[], options = {}) => {
    const dataset = await timelineOf(visits, { items: file('id\nunused\na'), ...options });
    const schedule = new Schedule(dataset);
    const days = [...Array.from(schedule, ({ newcomers }) => newcomers), schedule.latecomers];
    return days.map((items) => items.map((item) => dataset.catalogue[item].id));
  };
  const days = await joining(['3 bob z a', '1 ann a b c d']);
  expect(days.map((ids) => ids.toSorted())).toEqual([['a', 'b', 'c', 'd'], [], ['z'], []]);
  expect(await joining(['1 ann d c b a', '3 bob z'])).toEqual(days);
  expect((await joining(['1 ann a'], { test: file('user,item\nann,t') }))[1].toSorted()).toEqual(['t', 'unused']);
  expect((await joining(['1 ann a b', '1 bob c'], { visits: 2 }))[0]).toHaveLength(4);
});

test("trending knows yesterday's hit and not today's", async () => {
  const background = [`1 old ${named('i', 200).join(' ')}`];
  const rush = (day: number) => named(`${day} fan${day}-`, 10).map((visit) => `${visit} hit`);
  expect(evaluatePeers(await timelineOf([...background, ...rush(8)])).trending.metrics.recallAt20).toBe(0);
  expect(evaluatePeers(await timelineOf([...background, ...rush(8), ...rush(9)])).trending.metrics.recallAt20).toBe(
    0.5,
  );
});
