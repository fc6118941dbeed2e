import { expect, test } from 'vitest';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { History } from './history.js';
import { EVERYTHING } from './sharing/consent.js';
import type { Home } from './storage/home.js';
import { memoryStorage } from './storage/storage.js';

test('the history stays bounded when several items leave the catalogue between syncs, at one write a sync', async () => {
  const [storage, itemsASync] = [memoryStorage(), 8];
  let [now, writes] = [0, 0];
  const counted = {
    get: storage.get,
    remove: storage.remove,
    set: (key, value) => (writes++, storage.set(key, value)),
  };
  const home = { storage: counted, immediate: memoryStorage(), prefix: '', isPadded: false } as unknown as Home;
  const known = () => ({ ...EVERYTHING, isWithdrawn: false, mayStore: true });
  const history = new History(home, () => now, { known, stored: async () => known() });
  await history.load();
  await history.use('rated', { rating: 4 });
  await history.use('listed', { clicks: 1 });
  const sizes: number[] = [];
  for (let sync = 0; sync < 400; sync++) {
    for (let i = 0; i < itemsASync; i++) await history.use(`item-${sync}-${i}`, { clicks: 1 });
    [now, writes] = [now + 100 * DAY_MILLISECONDS, 0];
    await history.dropStale((item) => item === 'listed');
    expect(writes).toBe(sync < 3 ? 0 : 1);
    sizes.push(history.entries().length);
  }
  expect(sizes[399]).toBeLessThan(1.1 * sizes[199]);
  expect(history.entries().map(({ item }) => item)).toEqual(expect.arrayContaining(['rated', 'listed', 'item-397-0']));
});
