import { expect, test } from 'vitest';
import * as today from '@hushrec/client-sdk/internal';
import { put, remove, statusOf } from '../support/catalogue.js';
import { startServer } from '../support/deployment.js';
import { buildRelease } from '../support/release.js';
import { contribute, deviceOf, reachOpenRound, sku } from './sites.js';
import { expectLearned, reportCounts, serverInSecondRound } from './upgrade.js';

const released = await buildRelease('d7e0b32');

async function expectEditsToShow(server) {
  await remove(server, sku(0));
  await put(server, sku(10), { title: 'Renamed' });
  await put(server, 'late', { title: 'Late kettle' });
  for (const sdk of [released.sdk, today]) {
    const rec = await deviceOf(sdk, server);
    await rec.setConsent(false);
    await rec.sync();
    expect([sku(10), 'late', 'early'].map((item) => rec.item(item).title)).toEqual([
      'Renamed',
      'Late kettle',
      'Early kettle',
    ]);
    const listed = rec.recommend({ count: 50 }).map(({ item }) => item);
    expect([listed.length, listed.includes(sku(0)), listed.includes(sku(3))]).toEqual([40, false, false]);
  }
}

test.each(['with', 'without'])('an upgrade in an open live round loses nothing, %s edits after it', async (edits) => {
  const before = await serverInSecondRound(released);
  await remove(before, sku(3));
  await put(before, 'early', { title: 'Early kettle' });
  await reportCounts([released.sdk, today], before, { [sku(10)]: 2, early: 2 });
  const token = before.token();
  const returning = await deviceOf(released.sdk, before, { token });
  await contribute(returning);
  await returning.close();
  const { plan } = await before.status();
  await before.stop('SIGTERM');

  const after = await startServer(before.folder, before.port);
  expect((await after.status()).plan).toEqual(plan);
  const last = edits === 'with' ? 'late' : sku(5);
  if (edits === 'with') await expectEditsToShow(after);
  // The app is upgraded too, and revises the report that it sent before.
  const upgraded = await deviceOf(today, after, { token, storage: returning.storage });
  await upgraded.click(sku(10));
  await contribute(upgraded);
  expect((await after.overview()).round.reports).toBe(5);
  await reportCounts([today, released.sdk], after, { [sku(10)]: 2, early: 2, [last]: 1 });

  await reachOpenRound(after, 3);
  expect((await after.overview()).ledger).toMatchObject([{ reports: 10 }, { reports: 10 }]);
  const { manifests, model } = await statusOf(after);
  expect(manifests[model].live.rounds).toBe(2);
  // An item that has joined is averaged over one round, and the others over two, so its clicks count twice as much.
  await expectLearned(after, ['early', sku(30), sku(10), sku(20), last]);
});
