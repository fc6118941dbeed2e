import { expect, test } from 'vitest';
import { asTable } from '../../math/table.js';
import { featureCount } from '../../catalogue/features.js';
import { learnItems } from '../scheduled/auto/ratings/items.js';
import { hedgedForNewItems } from './newcomers.js';

// A hundred popular items, liked if they are even, then a hundred that seem unrated and were given a low offset.
const catalogue = Array.from({ length: 200 }, (_, i) => ({
  id: String(i),
  tags: [i % 2 ? 'odd' : 'even', ...(i % 100 >= 98 ? ['new'] : [])],
}));
const run: any = {
  catalogue,
  task: { users: 10_000, items: 200, noise: 1, maxCells: 1e5, features: featureCount(catalogue) },
};
const popularity = {
  mean: Float64Array.from(catalogue, (_, i) => (i < 100 ? 0.05 : 0) - i * 1e-9),
  noise: 0.002,
  reports: 10_000,
};
const items = learnItems(run, { rootLength: 5, rootLengthNoise: 1 } as never, popularity);
const offsets = Float64Array.from(catalogue, (_, i) => (i >= 100 ? -0.5 : i % 2 ? -0.2 : 0.2));
const hedged = hedgedForNewItems({ values: asTable(offsets), posteriorVariances: new Float64Array(200) }, items).values
  .values;

test('an item that is clearly rated keeps its own offset, even if tagged as new', () => {
  expect([hedged[0], hedged[99]]).toEqual([expect.closeTo(0.2, 3), expect.closeTo(-0.2, 3)]);
});

test('an item that seems unrated moves towards its features, and all the way if tagged as new', () => {
  expect(hedged[100]).toSatisfy((offset: number) => offset > -0.45 && offset < 0.19);
  expect([hedged[198], hedged[199]]).toEqual([expect.closeTo(0.2, 1), expect.closeTo(-0.2, 1)]);
});
