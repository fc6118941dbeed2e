import { afterEach, expect, test, vi } from 'vitest';
import { GroupCommit } from './group-commit.js';

afterEach(() => void vi.restoreAllMocks());

function recorder(isMoreOnItsWay: () => boolean) {
  const groups: string[][] = [];
  const commits = new GroupCommit(async (items: string[]) => (groups.push(items), items), isMoreOnItsWay);
  return { groups, add: (item: string) => commits.add('round', item, 1) };
}

test('a group stays open through a lull while more is on its way', async () => {
  vi.spyOn(performance, 'now').mockReturnValue(0);
  let asked = 0;
  const { groups, add } = recorder(() => {
    if (++asked === 3) void add('late');
    return asked <= 3;
  });
  await add('early');
  expect(groups).toEqual([['early', 'late']]);
});

test('a group is committed in the end, even if what is on its way never comes', async () => {
  expect(await recorder(() => true).add('alone')).toBe('alone');
});
