import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { startPostgres } from '@hushrec/bench';
import { run } from '../support/command.js';
import { changeConfig, eventually, ITEMS, reachRound, scratchFolder, startServer } from '../support/deployment.js';
import { engineAt, lockTable, rowsOf } from '../support/postgres.js';
import { spawnServer } from '../support/processes.js';
import { buildRelease } from '../support/release.js';
import { finishRun, reportFor } from '../support/reports.js';

const postgres = await startPostgres();
afterAll(postgres.remove);
const { bin } = await buildRelease('56c83cd');

test('a replica with a session lock and one with a lease take turns, and finish the run that the older began', async () => {
  const [database, folder, items] = [await postgres.newDatabase(), scratchFolder(), join(scratchFolder(), 'i.json')];
  writeFileSync(items, JSON.stringify(ITEMS));
  const flags = '--scale 1:5 --trust central --epsilon 100 --users 1'.split(' ');
  expect(await run(process.execPath, [bin, 'init', folder, '--items', items, ...flags])).toMatchObject({ code: 0 });
  changeConfig(folder, { database, logLevel: 'silent' });
  const old = await spawnServer(folder, 0, {}, bin);
  const engine = await engineAt(database);
  const answer = async () => expect((await old.post(reportFor(await old.status()))).status).toBe(202);

  const ledger = await lockTable(database, 'ledger');
  await answer();
  await ledger.isAwaited();
  await engine.exclusively(async () => expect.unreachable('The older replica is closing.'));
  await ledger.release();
  await reachRound(old, 1);

  let hasHeld = false;
  while (!hasHeld)
    await engine.exclusively(async () => {
      hasHeld = true;
      await answer();
      await eventually(async () => (await old.overview()).phase === 'closing');
      // Two more tries of the older replica's.
      await rowsOf(database, 'select pg_sleep(0.5)');
      expect(await rowsOf(database, 'select round from ledger')).toEqual([{ round: 0 }]);
    });

  const current = await startServer(folder);
  await finishRun(current);
  const { plan } = await current.status();
  expect(await rowsOf(database, 'select phase from runs')).toEqual([{ phase: 'finished' }]);
  expect(await rowsOf(database, 'select reports from ledger')).toEqual(plan.rounds.map(() => ({ reports: 1 })));
  // Either replica may have closed the last round, and the other's status follows a moment later.
  const [{ model }] = (await current.overview()).runs;
  expect(model).toMatch(/^[0-9a-f]{64}$/);
  for (const server of [old, current]) await expect.poll(async () => (await server.status()).model).toBe(model);
});
