import { expect, test } from 'vitest';
import { shareOf } from '../../contract.js';
import { outline } from './outline.js';
import { alternates, tasteKind, tasteWidth } from './schedule.js';

const runOf = (changes = {}): any => {
  const task: any = { users: 6000, items: 3000, noise: 1, features: 0, maxCells: 4e5, cohorts: false, ...changes };
  return { task, rounds: outline(task) };
};

test.each([
  ['noise hides the factors of rare items', {}, true],
  ['each device answers once', { cohorts: true }, false],
  ['every item has many raters', { users: 60_000 }, false],
  ['the catalogue is small', { items: 100, noise: 10 }, false],
  ['there are no factors', { noise: 20 }, false],
])(
  'where %s, the shares fill the budget, and whether rounds alternate is read from the plan',
  (_, changes, expected) => {
    const run = runOf(changes);
    expect(shareOf(run.rounds)).toBeCloseTo(1, 12);
    expect(alternates(run)).toBe(expected);
    expect(run.rounds.filter(({ steps }) => steps.includes('popularity'))).toHaveLength(expected ? 2 : 1);
  },
);

test('a plan of joint rounds stays one, though its task would now get alternating ones', () => {
  expect(tasteKind({ ...runOf(), rounds: runOf({ cohorts: true }).rounds }, 6)).toBe('joint');
});

test('the audience is asked only under the weights of the factors', () => {
  const run = runOf();
  const hosts = run.rounds.filter(({ steps }) => steps.includes('audience'));
  expect(hosts.map((round) => tasteKind(run, tasteWidth(round)))).toEqual(Array(4).fill('factors'));
});
