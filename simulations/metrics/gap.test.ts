import { expect, test } from 'vitest';
import { fastRandom } from '@hushrec/data';
import { standingOf } from '../output/standing.js';
import { Score } from '../replay/score.js';
import { gapOf } from './gap.js';

/** Each visit is a user, and whether its one remaining item was found. */
function scored(visits: [number, boolean][]) {
  const score = new Score();
  for (const [user, isHit] of visits)
    score.add({ user, earlier: new Int32Array(), rest: [[0, 1]] }, { all: isHit ? [0] : [], new: [] });
  return { metrics: score.metrics(), byPopularity: {}, byGroup: score.byGroup };
}
const figures = (metrics) => ({ metrics, byPopularity: {} });
const recall = (recallAt20: number) => figures({ recallAt20 });

test.each([8, 200])(
  "the interval holds the truth 95 times in 100, though each of %i users' visits are alike",
  (users) => {
    const random = fastRandom('gap');
    let covered = 0;
    for (let trial = 0; trial < 400; trial++) {
      const side = (chance: number) =>
        scored(
          Array.from({ length: users }, () => random() < chance).flatMap((isHit, user) => Array(5).fill([user, isHit])),
        );
      const { low, high } = gapOf([side(0.4)], { noSharing: recall(0), notPrivate: side(0.5) });
      covered += Number(low <= -0.1 && high >= -0.1);
    }
    // The count's standard error is 4.4. Taking visits as independent would cover about 250.
    expect(Math.abs(covered - 380)).toBeLessThan(14);
  },
);

test('the interval is paired, and repeats are averaged', () => {
  const visits = Array.from({ length: 500 }, (_, user) => [user, user % 2 === 0]);
  const comparisons = { noSharing: recall(0), notPrivate: scored(visits) };
  expect(gapOf([scored(visits)], comparisons)).toMatchObject({ difference: 0, low: 0, high: 0 });
  const opposite = scored(visits.map(([user, isHit]) => [user, !isHit]));
  const [alone, mixed] = [gapOf([opposite], comparisons), gapOf([opposite, scored(visits)], comparisons)];
  expect(alone.high).toBeGreaterThan(0.05);
  expect(mixed.high).toBeCloseTo(alone.high / 2, 10);
});

test('one user, or a result from an earlier version, gives a difference and no interval', () => {
  const expected = { baseline: 'notPrivate', metric: 'recallAt20', difference: -1 };
  const comparisons = { noSharing: recall(0), notPrivate: scored([[1, true]]) };
  expect([scored([[1, false]]), recall(0)].map((run) => gapOf([run], comparisons))).toEqual([expected, expected]);
});

test('with test ratings, the best baseline has the lowest RMSE', () => {
  const [popularity, neighbours, notPrivate] = [1, 0.5, 0.75].map((rmse) => figures({ rmse, recallAt20: rmse }));
  const comparisons = { noSharing: popularity, popularity, neighbours, notPrivate };
  const gap = gapOf([notPrivate], comparisons);
  expect(gap).toEqual({ baseline: 'neighbours', metric: 'rmse', difference: 0.25 });
  expect(standingOf(gap, comparisons, 7)).toContain('not from privacy');
});

test.each([
  [0.16, 0.18, /0.160, against 0.410 for "Neighbours".*only 0.180.*not from privacy/],
  [0.16, 0.4, /too few reports for these privacy settings: about 7.2 for each item/],
  [0.39, 0.4, /The difference is -0.020\.$/],
  [0.5, 0.52, /0.520 for "Hushrec without noise".*-0.020\.$/],
])('the standing of %f, with %f without noise, follows from the figures', (own, withoutNoise, words) => {
  const [trending, neighbours, notPrivate] = [0.13, 0.41, withoutNoise].map(recall);
  const comparisons = { noSharing: recall(0.9), trending, neighbours, notPrivate };
  expect(standingOf(gapOf([recall(own)], comparisons), comparisons, 7.23)).toMatch(words);
});
