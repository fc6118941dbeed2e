import { expect, test } from 'vitest';
import { daysOfUser, type TimedDataset } from '@hushrec/data';
import { syntheticShop } from './shop.js';
import { subsetOfUsers } from './subset.js';

const visitsOf = ({ timeline, userIds }: TimedDataset) =>
  userIds.map((id, user) => ({ id, days: daysOfUser(timeline, user) }));

test("about half of the invented shop's visitors come once, and a subset keeps its users' visits", () => {
  const shop = syntheticShop({ users: 1000, feedback: 'counts', seed: 1 });
  expect(visitsOf(shop).filter(({ days }) => days.length === 1).length / 1000).toBeCloseTo(0.5, 0.8);
  const subset = subsetOfUsers(shop, 50, 1) as TimedDataset;
  expect(subset.userIds).toHaveLength(50);
  expect(visitsOf(subset)).toEqual(visitsOf(shop).filter(({ id }) => subset.userIds.includes(id)));
});
