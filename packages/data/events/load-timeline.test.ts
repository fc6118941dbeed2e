import { expect, test } from 'vitest';
import { scratchFiles } from '@hushrec/shared/testing';
import type { TimedDataset } from '../dataset.js';
import { timeReadings } from '../formats/times.js';
import { daysOfUser } from '../timeline.js';
import { loadDataset } from './load-dataset.js';
import { loadTimeline } from './load-timeline.js';

const file = scratchFiles();
const load = (text: string, options = {}) =>
  loadTimeline({ data: file(text), feedback: 'clicks', seed: 1, ...options });
const withTimes = (...times: string[]) => `user,item,time\n${times.map((time, i) => `u${i},a,"${time}"`).join('\n')}`;
const visitsOf = ({ timeline, userIds, catalogue }: TimedDataset) =>
  userIds.flatMap((id, user) =>
    daysOfUser(timeline, user).map(
      ({ day, events }) => `${id} ${day} ${events.map(([item, value]) => `${catalogue[item].id}=${value}`).join(' ')}`,
    ),
  );
const visitCounts = ({ timeline, userIds }: TimedDataset) =>
  userIds.map((_, user) => daysOfUser(timeline, user).length);

/** 31 January 2024 at 21:30 UTC, which is on day 19,753. */
const MOMENT = 1_706_736_600;

test.each([
  '1706736600',
  '1706736600.0',
  '1706736600000',
  '1706736600000000',
  '1706736600000000000',
  '2024-01-31T21:30:00Z',
  '2024-01-31 21:30',
  '2024-01-31 21:30:00.000000 UTC',
  '2024-02-01T03:00:00+05:30',
  '2024-01-31 13:30:00 -0800',
  '2024-01-31 22:30:00+01',
  '2024/1/31 9:30 PM',
  '20240131T213000Z',
  '1.7067366E+09',
  '2024-01-31 16:30 EST',
  '2024-01-31 22:30:00 +0100 CET',
  '2024-01-31T22:30:00+01:00[Europe/Paris]',
  'Wed, 31 Jan 2024 21:30:00 GMT',
  'Wed Jan 31 2024 22:30:00 GMT+0100 (Central European Standard Time)',
  'Wed Jan 31 21:30:00 UTC 2024',
  'January 31st, 2024 at 9:30\u202fp.m.',
  '31-JAN-24 21:30',
  '31/Jan/2024:21:30:00 +0000',
  '2024年1月31日 21:30',
])('%s is read as the same moment', (text) => {
  expect(timeReadings(text)).toEqual([MOMENT, MOMENT]);
});

test.each([
  [
    ['01/02/2024', '31/01/2024'],
    [19_754, 19_753],
  ],
  [
    ['01/02/2024', '1/31/2024 12:05 AM'],
    [19_724, 19_753],
  ],
  [
    ['20240131', '20240201'],
    [19_753, 19_754],
  ],
  [
    ['45322.5', '45323'],
    [19_753, 19_754],
  ],
  [
    ['1/2/24 8:26', '1/31/24 9 PM'],
    [19_724, 19_753],
  ],
  [
    ['01 31, 2024', 'Feb 1, 2024'],
    [19_753, 19_754],
  ],
  [
    ['0', '86400'],
    [0, 1],
  ],
])('the column %j falls on days %j', async (times, days) => {
  expect([...(await load(withTimes(...times))).timeline.days]).toEqual(days);
});

test.each([
  [['2024-01-31', 'yesterday'], /line 3: the time "yesterday" cannot be read.*--time-column/],
  [['2024-01-31', '2024-02-30 10:00:00'], /line 3: .*cannot be read/],
  [['2024-01-31', '2024-02-30'], /line 3: .*cannot be read/],
  [['2024-01-31', '2024-01-31 09:30 IST'], /line 3: .*cannot be read/],
  [['20240131', '20240201', '20241345'], /line 4: .*cannot be read/],
  [['2024-01-31', '', 'NULL'], /For 2 of them, the time is missing, first on line 3/],
  [['24/01/15', '24/01/45'], /line 3: .*cannot be read/],
  [['01/02/2024', '03/04/2024'], /line 2: .*day or the month first/],
  [['31/01/2024', '01/31/2024'], /line 3: .*other way round from line 2/],
  [['19753', '19754'], /line 3: .*1 January 1970/],
  [['1706736600', '0'], /line 3: .*on line 2 span more than the limit of 11,000 days/],
  [['1969-12-31'], /line 2: .*not between 1970 and 2200/],
])('the column %j is refused with its line', async (times, message) => {
  await expect(load(withTimes(...times))).rejects.toThrow(message);
});

test('a bad time stops only a replay that reads it', async () => {
  const text = withTimes('yesterday', 'today');
  expect((await loadDataset({ data: file(text), feedback: 'clicks', seed: 1 })).userIds).toHaveLength(2);
  expect((await load(text, { visits: 1 })).timeline.events).toBe(2);
});

test('the time is found by its name, by the flag, or in a file with no header', async () => {
  const expected = ['7 19753 9=1'];
  expect(visitsOf(await load('Invoice Date,user,item\n2024-01-31,7,9'))).toEqual(expected);
  expect(visitsOf(await load('user,item,date,sent\n7,9,2020-01-01,2024-01-31', { timeColumn: 'sent' }))).toEqual(
    expected,
  );
  expect(visitsOf(await load(`7\t9\t3\t${MOMENT}`))).toEqual(expected);
  expect(visitsOf(await load(`7,9,${MOMENT}`))).toEqual(expected);
  await expect(load('7,9,3')).rejects.toThrow(/--time-column.*--visits/);
});

test.each([
  ['clicks', ['u 1 c=1 a=1 b=1', 'u 2 a=1']],
  ['counts', ['u 1 c=4 a=7 b=3', 'u 2 a=1']],
  ['ratings', ['u 1 c=4 a=2 b=3', 'u 2 a=1']],
])('a visit of %s holds distinct items in order of time, then of the file', async (feedback, expected) => {
  const rows = ['u,a,1,172800', 'u,a,2,172799', 'u,c,4,90000', 'u,a,5,90000', 'u,b,3,90000'];
  expect(visitsOf(await load(`user,item,value,time\n${rows.join('\n')}`, { feedback }))).toEqual(expected);
});

test('rows that are set aside take their times with them, and a pair in the test file is not replayed', async () => {
  const rows = 'user,item,count,time\nu,a,0,86400\nu,b,1,172800\nu,c,2,259200\nu,b,1,345600';
  const dataset = await load(rows, { feedback: 'counts', test: file('user,item,count\nu,b,5') });
  expect(visitsOf(dataset)).toEqual(['u 3 c=2']);
  expect([...dataset.test.values]).toEqual([5]);
});

test('invented days give each user at least one visit and the mean that was asked for, and lose no event', async () => {
  const text = Array.from({ length: 8000 }, (_, i) => `${i % 1000},${i % 997}`).join('\n');
  expect(new Set(visitCounts(await load(text, { visits: 1 })))).toEqual(new Set([1]));
  expect(new Set(visitCounts(await load(text, { visits: 4, days: 4 })))).toEqual(new Set([4]));
  const dealt = await load(text, { visits: 2.5, days: 10 });
  expect(Math.min(...visitCounts(dealt))).toBe(1);
  expect(dealt.timeline.days.length / 1000).toBeCloseTo(2.5, 0.7);
  expect([new Set(dealt.timeline.days).size, dealt.timeline.visits.items.length]).toEqual([10, 8000]);
  expect(visitsOf(await load(text, { visits: 2.5, days: 10 }))).toEqual(visitsOf(dealt));
  expect(visitsOf(await load(text, { visits: 2.5, days: 10, seed: 2 }))).not.toEqual(visitsOf(dealt));
});

test('dealing hides the order of the file', async () => {
  const text = Array.from({ length: 1000 }, (_, i) => `${i >> 1},${i % 2}`).join('\n');
  const inOrder = visitsOf(await load(text, { visits: 1 })).filter((visit) => visit.endsWith('0=1 1=1'));
  expect(inOrder.length / 500).toBeCloseTo(0.5, 0.7);
});

test('--date-order settles dates that do not show it', async () => {
  const daysWith = async (dateOrder: string) => [...(await load(withTimes('01/02/2024'), { dateOrder })).timeline.days];
  expect([await daysWith('day-first'), await daysWith('month-first')]).toEqual([[19_754], [19_724]]);
});

test('a return comes off the latest order before it, and any rest off later ones', async () => {
  const rows = ['u,a,5,1', 'u,a,2,2', 'u,a,-3,3', 'u,a,1,4', 'u,b,-2,1', 'u,b,3,2', 'v,c,-1,1'];
  const text = `user,item,quantity,date\n${rows.map((row) => row.replace(/\d$/, '1970-01-1$&')).join('\n')}`;
  const dataset = await load(text, { feedback: 'counts' });
  expect(visitsOf(dataset)).toEqual(['u 10 a=4', 'u 11 b=1', 'u 13 a=1']);
  expect([dataset.userIds, dataset.catalogue.length]).toEqual([['u'], 2]);
});

test("a visit's click has the weight of its weightiest event", async () => {
  const text = 'user,item,event,time\nu,a,purchase,86400\nu,a,view,86401\nu,a,view,172800';
  const dataset = await load(text, {
    events: [
      ['view', 1],
      ['purchase', 5],
    ],
  });
  expect([visitsOf(dataset), [...dataset.train.values]]).toEqual([['u 1 a=5', 'u 2 a=1'], [5]]);
});
