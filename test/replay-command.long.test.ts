import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFiles } from '@hushrec/shared/testing';
import { hushrec } from './support/command.js';
import { scratchFolder } from './support/deployment.js';
import { SESSION_FLAGS, SESSION_VISITS, SESSIONS_CSV } from './support/sessions.js';

const file = scratchFiles();
const number = expect.any(Number);
const scores = { recallAt20: number, discoveryAt20: number };
const simulate = async (...flags: string[]) => JSON.parse((await hushrec('simulate', ...flags, '--json')).stdout);
const rowsOf = (path: string) =>
  readFileSync(path, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));

test('a replay gives its baselines, and predictions from which its score follows', async () => {
  const visits = Array.from({ length: 60 }, (_, i) => ({
    user: `=u${i % 7}`,
    day: 19_000 + i,
    items: [0, 1, 2, 3].map((step) => `i${(i * i + 11 * step) % 53}`),
  }));
  const lines = visits.flatMap(({ user, day, items }) => items.map((item) => `${user},${item},${day * 86_400}`));
  const out = join(scratchFolder(), 'lists.csv');
  const data = file(`user,item,timestamp\n${lines.join('\n')}`);
  const { stdout, stderr } = await hushrec(
    'simulate',
    '--replay',
    '--data',
    data,
    '--feedback',
    'clicks',
    '--predictions',
    out,
    '--json',
  );
  const result = JSON.parse(stdout);
  expect(result).toMatchObject({
    users: 7,
    events: 240,
    visits: 60,
    days: 60,
    rounds: number,
    bytesUpPerDevice: number,
  });
  expect([result.metrics, result.baselines]).toEqual([
    scores,
    { noSharing: scores, trending: scores, neighbours: scores, notPrivate: scores },
  ]);
  const { baseline, difference, low, high } = result.gap;
  const best = Math.max(...['trending', 'neighbours', 'notPrivate'].map((name) => result.baselines[name].recallAt20));
  expect([result.baselines[baseline].recallAt20, difference]).toEqual([best, result.metrics.recallAt20 - best]);
  expect([low < difference, difference < high, stdout.includes('byGroup')]).toEqual([true, true, false]);
  expect(stderr.match(/Replaying/g)).toHaveLength(10);

  const [header, ...rows] = rowsOf(out);
  expect(header).toEqual(['user', 'day', 'list', 'item', 'rank']);
  const scored = visits.slice(14);
  const hits = scored.flatMap(({ user, day, items }) =>
    rows.filter((row) => row.slice(0, 3).join() === `'${user},${day},all` && items.includes(row[3])),
  );
  expect(new Set(rows.map((row) => row[1])).size).toBe(scored.length);
  expect(result.metrics.recallAt20).toBeCloseTo(hits.length / 2 / scored.length, 10);
});

test('with --sessions, the summary compares, and the predictions name the sampled visits by their first second', async () => {
  const out = join(scratchFolder(), 'lists.csv');
  const { stdout } = await hushrec('simulate', ...SESSION_FLAGS, '--data', file(SESSIONS_CSV), '--predictions', out);
  expect(stdout.replace(/\s+/g, ' ')).toMatch(/in 30 visits.*Neighbours.*Hushrec without noise.*95% interval/);
  const [header, ...rows] = rowsOf(out);
  expect(header).toEqual(['user', 'time', 'list', 'item', 'rank']);
  const listsOf = ({ user, time }) => rows.filter((row) => row.slice(0, 3).join() === `${user},${time},all`);
  const scored = SESSION_VISITS.filter((visit) => listsOf(visit).length > 0);
  expect([scored.length, new Set(rows.map((row) => row[1])).size]).toEqual([10, 10]);
  const hits = scored.flatMap((visit) => listsOf(visit).filter((row) => visit.items.includes(row[3])));
  expect(stdout).toMatch(new RegExp(`central\\) +${(hits.length / 2 / 10).toFixed(4)}`));
});

test('with --test, the last model predicts that file, as without --replay', async () => {
  const data = file('user,item,rating\nann,a,5\nann,b,4\nbob,a,1');
  const held = file('user,item,rating\nbob,new,2\ncat,a,3\nann,new,4');
  const out = join(scratchFolder(), 'ratings.csv');
  const result = await simulate('--replay', '--visits', '2', '--data', data, '--test', held, '--predictions', out);
  const [header, ...rows] = rowsOf(out);
  expect([header.join(), ...rows.map((row) => row[0])]).toEqual(['user,item,prediction', 'bob', 'cat', 'ann']);
  const errors = rows.map((row, i) => Number(row[2]) - (2 + i));
  expect(result.metrics.rmse).toBeCloseTo(Math.hypot(...errors) / Math.sqrt(3), 5);
  expect(result.baselines).toEqual({ noSharing: number, popularity: number, neighbours: number, notPrivate: number });
});

test.each([
  ['simulate --replay --data FILE', /--time-column.*--visits/],
  ['sweep --replay --data FILE', /--time-column.*--visits/],
  ['simulate --visits 3', /--visits goes with --replay/],
  ['sweep --time-column when', /--time-column goes with --data/],
  ['sweep --replay --recipe auto,dp-als', /--recipe dp-als is for scheduled deployments/],
  ['simulate --replay --study stars', /--study is for scheduled deployments/],
  ['simulate --replay --visits 40', /Add --days 40/],
])('"%s" fails with a remedy and no stack', async (line, remedy) => {
  const data = file('user,item,rating\nann,a,5\nbob,a,1');
  const { code, stdout, stderr } = await hushrec(...line.split(' ').map((word) => (word === 'FILE' ? data : word)));
  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).toMatch(remedy);
  expect(stderr).not.toContain('    at ');
});
