import { afterAll, expect, test } from 'vitest';
import { startPostgres } from '@hushrec/bench';
import * as today from '@hushrec/client-sdk/internal';
import { reachOpenRound, sku } from '../releases/sites.js';
import { expectLearned, reportCounts, serverInSecondRound } from '../releases/upgrade.js';
import { catalogueModel, put, remove, sendRule, statusOf } from '../support/catalogue.js';
import { eventually, startServer } from '../support/deployment.js';
import { buildRelease } from '../support/release.js';
import { passingDays, somePasses } from '../support/sealing.js';

const postgres = await startPostgres();
afterAll(postgres.remove);
const released = await buildRelease('d7e0b32');
const SDKS = [released.sdk, today];

const reachItem = (server, item: string) => eventually(async () => (await catalogueModel(server)).items.includes(item));
const hasManifests = async (server) => 'manifests' in (await statusOf(server));

test('replicas of two versions share live rounds, and manifests begin after 12 hours', async () => {
  const pass = passingDays();
  const old = await serverInSecondRound(released, { database: await postgres.newDatabase() });
  const { folder } = old;
  await reportCounts(SDKS, old, { [sku(10)]: 2 });

  // Both edit in the round that was open at the upgrade. The replica that must not close a round is stopped in time.
  let current = await startServer(folder);
  await remove(current, sku(0));
  await put(current, 'by-new');
  await reportCounts(SDKS, current, { [sku(10)]: 2, 'by-new': 2 });
  await put(old, 'by-old');
  await reachItem(current, 'by-old');
  await reportCounts(SDKS, current, { 'by-old': 1 });
  await current.close();
  await reportCounts(SDKS, old, { 'by-new': 2, [sku(10)]: 1 });
  await reachOpenRound(old, 3);
  // An item that has joined is averaged over fewer rounds than the others, so its clicks count for more.
  await expectLearned(old, ['by-new', sku(30), sku(10), sku(20), 'by-old']);

  // Today's version closes a round that the earlier one opened and edited, and opens the next.
  current = await startServer(folder);
  await put(old, 'third');
  await reachItem(current, 'third');
  await reportCounts(SDKS, old, { third: 5 });
  // It is only paused, since it does not start on a database that has been upgraded.
  void old.stop('SIGSTOP');
  await reportCounts(SDKS, current, { third: 2, [sku(30)]: 3 });
  await reachOpenRound(current, 4);
  await expectLearned(current, ['third', sku(30), 'by-new', sku(10), sku(20), 'by-old']);

  // The earlier version edits and closes a round that today's opened, and goes on from its memory.
  void old.stop('SIGCONT');
  await reachOpenRound(old, 4);
  await reportCounts(SDKS, current, { [sku(10)]: 4 });
  await put(old, 'fourth');
  await reachItem(current, 'fourth');
  await current.close();
  await reportCounts(SDKS, old, { fourth: 6 });
  await reachOpenRound(old, 5);
  await expectLearned(old, ['fourth', 'third', sku(30), sku(10), 'by-new', sku(20), 'by-old']);

  // Manifests begin in a round that the earlier version opened, and no item's cell moves.
  current = await startServer(folder);
  await reportCounts(SDKS, old, { [sku(5)]: 4 });
  await old.stop('SIGTERM');
  pass(11.9 / 24);
  await somePasses();
  expect(await hasManifests(current)).toBe(false);
  // Until then a hidden item is marked in the one file, and afterwards it is listed again, beside its rule.
  const { items } = await catalogueModel(current);
  const isMarked = async () => (await catalogueModel(current)).live?.left.includes(items.indexOf(sku(30)));
  await sendRule(current, 'recall', { action: 'hide', items: [sku(30)] });
  expect(await isMarked()).toBe(true);
  pass(0.2 / 24);
  await eventually(() => hasManifests(current));
  expect((await catalogueModel(current)).items).toEqual(items);
  expect(await isMarked()).toBe(true);
  await sendRule(current, 'recall', undefined, 'DELETE');
  expect(await isMarked()).toBe(false);
  await reportCounts(SDKS, current, { [sku(5)]: 3, [sku(30)]: 3 });
  await reachOpenRound(current, 6);
  expect(await hasManifests(current)).toBe(true);
  await expectLearned(current, ['fourth', sku(30), 'third', sku(10), sku(5), 'by-new', sku(20), 'by-old']);
  expect((await current.overview()).ledger).toMatchObject(Array(5).fill({ reports: 10 }));
});
