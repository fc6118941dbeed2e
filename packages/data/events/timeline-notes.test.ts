import { expect, test } from 'vitest';
import { scratchFiles } from '@hushrec/shared/testing';
import { fastRandom } from '../synthetic/random.js';
import { loadTimeline } from './load-timeline.js';

type Row = [user: number, item: number | string, time: number];

const file = scratchFiles();
const DAY = 86_400;
const START = 19_000 * DAY;

async function notesOn(rows: Row[], options = {}) {
  const data = file(
    `user,item,time\n${rows.map(([user, item, time]) => `u${user},${item},${START + time}`).join('\n')}`,
  );
  const { notes } = await loadTimeline({ data, feedback: 'clicks', seed: 1, ...options });
  return notes.filter((note) => !/as the time|counts as a click|^Spread/.test(note));
}
const only = (pattern: RegExp) => [expect.stringMatching(pattern)];
const atTimes = (...times: number[]) => times.map((time, user): Row => [user, 'a', time]);

/** One order a day, each of `length` different items out of 200. */
function orders(count: number, length: number, arrange = (items: number[]): unknown => items, seed = 1): Row[] {
  const random = fastRandom(`orders ${seed}`);
  return Array.from({ length: count }, (_, order) => {
    const chosen = new Set<number>();
    while (chosen.size < length) chosen.add(Math.floor(200 * random()));
    const items = [...chosen];
    arrange(items);
    return items.map((item): Row => [order, item, order * DAY]);
  }).flat();
}

function renumbered(rows: Row[], idOf = (number: number): number | string => number): Row[] {
  const seen = [...new Set(rows.map(([, item]) => item))];
  return rows.map(([user, item, time]) => [user, idOf(seen.indexOf(item)), time]);
}

test('times of day suggest --sessions, unless it is given or the times are ignored', async () => {
  const rows = atTimes(100, 5000, DAY + 70);
  expect(await notesOn(rows)).toEqual(only(/has times of day.*Add --sessions/));
  expect(await notesOn(rows, { sessions: true })).toEqual([]);
  expect(await notesOn(rows, { visits: 2 })).toEqual([]);
});

test.each([
  ['in UTC', atTimes(0, DAY, 2 * DAY)],
  ['at local midnight, in winter and summer', atTimes(-3600, DAY - 3600, 180 * DAY - 7200)],
])('dates %s do not suit --sessions', async (_, rows) => {
  expect(await notesOn(rows)).toEqual([]);
  expect(await notesOn(rows, { sessions: true })).toEqual(only(/^warning: .*only dates.*Leave out --sessions/));
});

const SORTED = /^warning: .*sorted by item, in 40 of 40 cases.*shuffle/;
const upwards = (items: number[]) => items.sort((a, b) => a - b);

test.each([
  ['as numbers', 6, upwards],
  ['as text', 6, (items: number[]) => items.sort()],
  ['downwards', 6, (items: number[]) => items.sort((a, b) => b - a)],
  ['in pairs', 2, upwards],
])('rows with one time that are sorted %s get a warning', async (_, length, arrange) => {
  expect(await notesOn(orders(40, length, arrange))).toEqual(only(SORTED));
});

test('a file that is sorted by item has sorted rows, but its ids do not count up by appearance', async () => {
  const rows = orders(40, 6).sort((a, b) => Number(a[1]) - Number(b[1]));
  expect(await notesOn(rows)).toEqual(only(SORTED));
  expect(await notesOn(rows, { visits: 2 })).toEqual([]);
});

test('rows that are sorted by chance, or whose times differ, get no warning', async () => {
  for (let seed = 0; seed < 20; seed++) expect(await notesOn(orders(5 + 10 * seed, 2, undefined, seed))).toEqual([]);
  expect(await notesOn(orders(8, 2, upwards))).toEqual([]);
  const timed = orders(40, 6, upwards).map(([user, item, time], row): Row => [user, item, time + row]);
  expect(await notesOn(timed, { sessions: true })).toEqual([]);
});

test('ids that count up by first appearance get a warning', async () => {
  const warning = only(/^warning: .*ids count up.*real ids/);
  const rows = orders(300, 1);
  expect(await notesOn(rows)).toEqual([]);
  expect(await notesOn(renumbered(rows))).toEqual(warning);
  expect(await notesOn(renumbered(rows, (number) => `item-${3 * number}`))).toEqual(warning);
  // Numbered in order of time and then sorted otherwise, and the reverse.
  expect(await notesOn(renumbered(rows).reverse())).toEqual(warning);
  expect(await notesOn(renumbered([...rows].reverse()))).toEqual(warning);
  expect(await notesOn(renumbered(rows), { visits: 2 })).toEqual(warning);
  expect(await notesOn(renumbered(rows.slice(0, 5)))).toEqual([]);
});
