import { expect, test } from 'vitest';
import { normals } from '../../../../math/normal.js';
import { publicUniform } from '../../../../math/public-random.js';
import { focusedItems, pooledCounts, recountWeights } from './item-weights.js';
import { learnItems } from './items.js';

const catalogue = Array.from({ length: 1000 }, (_, i) => ({ id: String(i) }));
const run: any = { catalogue, task: { users: 5000, items: 1000, noise: 3, maxCells: 1e5, features: 0 } };
const counts = Float64Array.from(catalogue, (_, i) => 0.5 / (1004 - i));
const measured = (values: Float64Array, seed: string) => {
  const errors = normals(publicUniform(seed), values.length);
  return { mean: values.map((value, i) => value + 0.002 * errors[i]), noise: 0.002, reports: 5000 };
};
const first = measured(counts, 'first');
const items = learnItems(run, { rootLength: 3, rootLengthNoise: 1 } as never, first);
const errorOf = ({ mean }) => Math.hypot(...counts.map((count, i) => mean[i] - count));

test('a second count sharpens the first, whatever gain filling the norm gave it', () => {
  const weights = recountWeights(items, first);
  const second = items.order.map((item, row) => 3 * weights[row] * counts[item]);
  expect(errorOf(pooledCounts(items, first, measured(second, 'second')))).toBeLessThan(0.6 * errorOf(first));
});

test('a second count that nobody answered leaves the first as it was', () => {
  const pooled = pooledCounts(items, first, { ...first, mean: new Float64Array(1000) });
  expect(errorOf(pooled)).toBeCloseTo(errorOf(first), 12);
});

test('a round of factors spends less of the norm on the rarest items than one of biases, and more on the top', () => {
  const { weights } = focusedItems(items, run.task);
  expect(weights[999]).toBeLessThan(0.2 * items.weights[999]);
  expect(weights[0]).toBeGreaterThan(items.weights[0]);
});
