import { expect, test } from 'vitest';
import { popularLists, randomQuality, rankingQuality } from './ranking.js';

const histories = (...users: number[][][]) => ({
  starts: Uint32Array.from([0, ...users.map((_, user) => users.slice(0, user + 1).flat().length)]),
  items: Int32Array.from(users.flat(), ([item]) => item),
  values: Float64Array.from(users.flat(), ([, value]) => value),
});
const dataset: any = {
  feedback: 'ratings',
  scale: { low: 1, high: 5 },
  userIds: ['judged', 'likes nothing held out', 'has no history'],
  catalogue: Array(101).fill({}),
  train: histories(
    [[0, 3]],
    [
      [0, 3],
      [7, 3],
    ],
    [],
  ),
  test: histories(
    [
      [1, 5],
      [2, 4],
      [3, 3],
    ],
    [[1, 1]],
    [[1, 5]],
  ),
};

test('recall and NDCG count liked items, for users with a history and something to find', () => {
  const { recallAt20, ndcgAt10 } = rankingQuality(dataset, () => [3, 1, 9]);
  expect(recallAt20).toBe(0.5);
  expect(ndcgAt10).toBeCloseTo(1 / Math.log2(3) / (1 + 1 / Math.log2(3)), 12);
});

test('a random list of 20 from 100 unseen items finds a fifth', () => {
  expect(randomQuality(dataset).recallAt20).toBeCloseTo(0.2, 12);
});

test("the popular list leaves out the user's own items", () => {
  expect([0, 2].map((user) => popularLists(dataset)(user)[0])).toEqual([7, 0]);
});
