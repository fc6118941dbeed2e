import { expect, test } from 'vitest';
import { catalogueOf } from '../catalogue/snapshot.js';
import { likenessTo } from './likeness.js';

const items = ['green tea', 'green cup', 'black tea', 'mint tea', 'spoon', ''].map((title, id) => ({
  id: String(id),
  title,
}));
const catalogue = catalogueOf(items);

test('likeness is a cosine, in which a rare word counts for more than a common one', () => {
  const [itself, byGreen, byTea, , unrelated] = likenessTo(catalogue, catalogue.listed, [0], [3]) as Float32Array;
  expect(itself).toBeCloseTo(1);
  expect(byGreen).toBeGreaterThan(byTea);
  expect(byTea).toBeGreaterThan(0);
  expect(unrelated).toBe(0);
});

test('items without words, unlisted items and items of no weight are like nothing', () => {
  expect(likenessTo(catalogue, catalogue.listed, [5, 6, 0], [1, 1, 0])).toBeUndefined();
});
