import { expect, test } from 'vitest';
import { loadTimeline } from '@hushrec/data';
import { scratchFiles } from '@hushrec/shared/testing';
import { unprotected } from '../settings.js';
import { subsetOfUsers } from '../synthetic/index.js';
import { replay } from './replay.js';
import { Schedule } from './schedule.js';

const file = scratchFiles();
const START = 1_700_000_000;

/** Each row is "user item minute". */
const sessionsOf = (rows: string[], options = {}) => {
  const lines = rows
    .map((row) => row.split(' '))
    .map(([user, item, minute]) => `${user},${item},${START + 60 * Number(minute)}`);
  return loadTimeline({
    data: file(`user,item,time\n${lines.join('\n')}`),
    feedback: 'clicks',
    seed: 1,
    sessions: true,
    ...options,
  });
};
const minuteOf = (time: number) => (time / 1000 - START) / 60;

const ROWS = [
  'ann a 0',
  'ann b 30',
  'bob a 100',
  'bob c 105',
  'bob a 106',
  'bob d 110',
  'bob e 135',
  'ann c 61',
  'cat f 140',
  'ann g 400',
];

test('a session ends after thirty minutes, and gets its lists at the last event of its first half', async () => {
  const dataset = await sessionsOf(ROWS);
  const named = (events) => events.map(([item]) => dataset.catalogue[item].id).join('');
  const told = (visits) => visits.map((visit) => `${named(visit.firstHalf)}|${named(visit.rest)}`);
  const moments = Array.from(new Schedule(dataset), ({ time, listed, ended }) => [
    minuteOf(time),
    told(listed),
    told(ended),
  ]);
  // Visits that begin before minute 100 are in the first quarter.
  expect(moments).toEqual([
    [30, [], ['a|b']],
    [61, [], ['|c']],
    [105, ['ac|de'], []],
    [135, [], ['ac|de']],
    [140, ['|f'], ['|f']],
    [400, ['|g'], ['|g']],
  ]);
  expect([...new Schedule(subsetOfUsers(dataset, 3, 1) as any)].map(({ time }) => minuteOf(time))).toEqual(
    moments.map(([minute]) => minute),
  );
});

test('a list offers an item from ten minutes before its first event, though it is published sooner', async () => {
  const dataset = await sessionsOf(ROWS);
  const offered: string[] = [];
  await replay(dataset, unprotected(1), {
    onOffer: (_, offer) =>
      offered.push(
        offer.all
          .map((item) => dataset.catalogue[item].id)
          .sort()
          .join(''),
      ),
  });
  // At minute 105, "d" is five minutes away and "e" thirty.
  expect(offered).toEqual(['bd', 'abcdef', 'abcdefg']);
});

test('a sample is spread evenly over the visits after the warm-up', async () => {
  const dataset = await sessionsOf(
    Array.from({ length: 4000 }, (_, i) => `u${i} x${i % 9} ${i}`),
    { sample: 600 },
  );
  const minutes = [...new Schedule(dataset)].flatMap(({ listed }) => listed.map(({ listedAt }) => minuteOf(listedAt)));
  expect([minutes.length, Math.min(...minutes) >= 1000]).toEqual([600, true]);
  for (const third of [1, 2, 3])
    expect(Math.abs(minutes.filter((minute) => Math.floor(minute / 1000) === third).length - 200)).toBeLessThan(35);
});
