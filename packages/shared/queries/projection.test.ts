import { expect, test } from 'vitest';
import { contributionOf } from '../testing/arbitraries.js';
import { deviation, mean } from '../testing/statistics.js';
import { dot } from '../math/linear.js';
import { publicNormals } from '../math/public-random.js';
import { project } from './projection.js';
import { projectedQuery, unproject } from './unproject.js';

const query = projectedQuery({ rows: 400, width: 1, maxRows: 400, shape: 'ball', bound: 1, share: 1 }, 100);
const input = [...publicNormals('input', 400)];
const projected = (values, seed) => project(contributionOf([...values]), 400, 100, seed).values;
const restored = (seed) => unproject({ mean: projected(input, seed), noise: 0, reports: 1 }, query, seed);

test('a projection follows from its seed and roughly keeps the norm', () => {
  expect(projected(input, 'a')).toEqual(projected(input, 'a'));
  expect(projected(input, 'a')).not.toEqual(projected(input, 'b'));
  expect(dot(projected(input, 'a'), projected(input, 'a')) / dot(input, input)).toBeCloseTo(1, 0);
});

test('the pseudo-inverse projects back onto what was sent', () => {
  const again = projected(restored('a').mean, 'a').map((value) => value / 4);
  expect([...again]).toEqual([...projected(input, 'a')].map((value) => expect.closeTo(value, 5)));
});

test('over seeds the restored vector is unbiased, with the error that it states', () => {
  const all = Array.from({ length: 20 }, (_, seed) => restored(`seed ${seed}`));
  expect(mean(all.map((estimate) => dot(estimate.mean, input) / dot(input, input)))).toBeCloseTo(1, 1);
  expect(
    mean(all.map((estimate) => deviation(estimate.mean.map((value, i) => value - input[i])) / estimate.noise)),
  ).toBeCloseTo(1, 1);
});
