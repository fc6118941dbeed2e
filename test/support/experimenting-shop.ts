import { join } from 'node:path';
import { backUp, restore } from '@hushrec/aggregator';
import { registerFrom, withExperiment, withShelf } from '@hushrec/aggregator/internal/shelves/register.js';
import { publicUniform } from '@hushrec/shared/math';
import { syntheticShop } from '@hushrec/simulator/synthetic';
import { newFolder, scratchFolder } from './deployment.js';
import { LIVE, storeOf } from './live.js';
import { spawnServer } from './processes.js';
import { scoredReplay } from './scored-replay.js';

export interface Traffic {
  users: number;
  days: number;
  epsilon: number;
  /** The shelf with the experiment, and each arm's chance of a click. */
  shelf: string;
  arms: Record<string, number>;
  /** The same for the shelves that are only counted. */
  counted: Record<string, number>;
  /** A long replay needs `http`, since in memory a device takes a refused revision for a broken network. */
  transport?: 'memory' | 'http';
  titleOf?(title: string): string;
}

/** A server's process, after invented visitors have seen its shelves and reported through the SDK. */
export async function experimentingShop({
  users,
  days,
  epsilon,
  shelf,
  arms,
  counted,
  transport = 'memory',
  titleOf,
}: Traffic) {
  const shop = syntheticShop({ users, days, feedback: 'clicks', seed: 1 });
  if (titleOf) for (const item of shop.catalogue) item.title = titleOf(item.title);
  const random = publicUniform('shelves');
  let begun: Promise<void> | undefined;

  async function begin({ store, board }) {
    const fields = { arms: Object.keys(arms), goal: 'clickRate', lift: 0.2 } as const;
    let register = withExperiment(registerFrom(null), shelf, fields, '0123456789abcdef', store.clock.date());
    for (const name of Object.keys(counted)) register = withShelf(register, { name, valueCap: 200 });
    await store.liveRuns.setShelves(board.current.shelves, JSON.stringify(register));
  }
  async function visit(device, aggregator) {
    // In a round with no reports, the change would abandon the round, which a replay takes for a failure.
    await (begun ??= begin(aggregator));
    for (const [name, chance] of [[shelf, arms[device.arm(shelf)]], ...Object.entries(counted)]) {
      const [{ item }] = device.recommend({ count: 1, seen: 'include' });
      await device.shown([item], { shelf: name });
      if (!(random() < chance)) continue;
      await device.track(item, { type: 'click', shelf: name });
      if (random() < 0.4) await device.track(item, { type: 'purchase', shelf: name, value: 20 + 120 * random() });
    }
  }
  const { deployment } = await scoredReplay(shop, { trust: 'central', epsilon, delta: 1e-5, transport }, false, visit);
  const { store, board, kinds } = deployment.aggregator;
  await kinds.round(board.current.plan).close(board.current);
  await deployment.advance(store.engine.now(), shop.catalogue);

  const backup = join(scratchFolder(), 'backup.db');
  await backUp(store.engine, backup);
  const { folder } = await newFolder({ ...LIVE, epsilon }, shop.catalogue);
  await restore(backup, (await storeOf({ folder })).engine, true);
  return spawnServer(folder);
}
