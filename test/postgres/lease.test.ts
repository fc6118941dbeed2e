import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { startPgBouncer, startPostgres } from '@hushrec/bench';
import { changeConfig, eventually, newFolder, newHelperFolder, startServer } from '../support/deployment.js';
import { engineAt, lockTable, rowsOf } from '../support/postgres.js';
import { spawnServer } from '../support/processes.js';
import { reportFor } from '../support/reports.js';

const postgres = await startPostgres();
const pooler = await startPgBouncer(await postgres.newDatabase(), 'transaction');
afterAll(() => pooler.remove().finally(postgres.remove));

/** Several leases, for a busy machine, and less than the 30 s after which PostgreSQL ends an idle transaction. */
const SOON = { timeout: 20_000 };
const ONE_USER = { users: 1, epsilon: 100 };

const signal = (server, name: NodeJS.Signals) => void server.stop(name);
const expectRound = (server, index: number) =>
  expect.poll(async () => (await server.status()).round?.index, SOON).toBe(index);
const releasesIn = (database: string) =>
  Promise.all(
    ['select round, reports, noisy from ledger', 'select digest from models order by digest'].map((text) =>
      rowsOf(database, text),
    ),
  );

/** Stands before a helper. `pass` makes the call and decides when its answer leaves. */
async function startGate(helperUrl: string, pass: (call: () => Promise<Buffer>) => Promise<Buffer>) {
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    const headers = { 'content-type': 'application/octet-stream' };
    const call = async () =>
      Buffer.from(await (await fetch(helperUrl + request.url, { method: 'POST', headers, body })).arrayBuffer());
    await pass(call).then(
      (answer) => response.end(answer),
      () => response.destroy(),
    );
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

test('a replica that freezes while it commits a release is replaced, and keeps nothing when it wakes', async () => {
  const database = pooler.through(await postgres.newDatabase());
  const { folder } = await newFolder({ ...ONE_USER, database });
  const sleeper = await spawnServer(folder);
  const ledger = await lockTable(database, 'ledger');
  await sleeper.post(reportFor(await sleeper.status()));
  await ledger.isAwaited();
  signal(sleeper, 'SIGSTOP');
  await ledger.release();

  const other = await startServer(folder);
  await expectRound(other, 1);
  const released = await releasesIn(database);
  expect(released[0]).toMatchObject([{ round: 0, reports: 1 }]);
  signal(sleeper, 'SIGCONT');
  await expectRound(sleeper, 1);
  expect(await sleeper.status()).toEqual(await other.status());
  expect(await releasesIn(database)).toEqual(released);

  await other.close();
  await sleeper.post(reportFor(await sleeper.status()));
  await expectRound(sleeper, 2);
});

test('a replica that freezes while it admits a report neither holds the round open nor acknowledges it', async () => {
  const database = await postgres.newDatabase();
  const { folder } = await newFolder({ ...ONE_USER, database });
  const [sleeper, other] = await Promise.all([spawnServer(folder), startServer(folder)]);
  const status = await other.status();
  const tallies = await lockTable(database, 'tallies');
  const caught = sleeper.post(reportFor(status));
  await tallies.isAwaited();
  signal(sleeper, 'SIGSTOP');
  await tallies.release();

  const answer = other.post(reportFor(status));
  await expectRound(other, 1);
  signal(sleeper, 'SIGCONT');
  expect([(await answer).status, (await caught).status]).toEqual([202, 503]);
  expect((await releasesIn(database))[0]).toMatchObject([{ round: 0, reports: 1 }]);
});

test("under split, a leader that wakes to the helper's refusal does not end the run that another is closing", async () => {
  const [database, helperDatabase] = [await postgres.newDatabase(), await postgres.newDatabase()];
  const helping = await newHelperFolder({ epsilon: 100, minReports: 1, database: helperDatabase });
  const helper = await startServer(helping.folder);
  const isEmpty = async (table: string) => (await rowsOf(helperDatabase, `select from ${table}`)).length === 0;
  let stage = 'starting';

  // The sleeper's shares arrive only once the helper has released their round and forgotten its receipts.
  const helperUrl = await startGate(helper.url, async (call) => {
    if (stage !== 'reporting') return call();
    signal(sleeper, 'SIGSTOP');
    stage = 'frozen';
    await eventually(async () => stage === 'released' && (await isEmpty('receipts')));
    return call().finally(() => signal(sleeper, 'SIGCONT'));
  });
  const split = { trust: 'split', helperUrl, invitation: helping.invitation };
  const { folder } = await newFolder({ ...ONE_USER, ...split, database });
  const sleeper = await spawnServer(folder);
  stage = 'reporting';
  await sleeper.post(reportFor(await sleeper.status()));
  await eventually(() => stage === 'frozen');

  // The other replica gets the helper's release only once the sleeper has woken.
  changeConfig(folder, {
    helperUrl: await startGate(helper.url, async (call) => {
      const answer = await call();
      if (await isEmpty('ledger')) return answer;
      stage = 'released';
      await eventually(() => /lease|refused/.test(sleeper.output()));
      return answer;
    }),
  });
  const other = await startServer(folder);
  await expectRound(other, 1);
  await expectRound(sleeper, 1);
  expect(sleeper.output()).toContain('lease');
  for (const each of [database, helperDatabase])
    expect((await releasesIn(each))[0]).toMatchObject([{ round: 0, reports: 1 }]);
});

test('a lease is renewed through long work, holds no vacuum back, and guards nothing once it has ended', async () => {
  const database = await postgres.newDatabase();
  const [holder, rival] = [await engineAt(pooler.through(database)), await engineAt(database)];
  const turns: string[] = [];
  let ended;
  await holder.exclusively(async (lease) => {
    await sleep(5500);
    await rival.exclusively(async () => void turns.push('rival, too early'));
    const snapshots = `select from pg_stat_activity
      where datname = current_database() and state = 'idle in transaction' and backend_xmin is not null`;
    expect(await rowsOf(database, snapshots)).toEqual([]);
    await holder.db.transaction().execute((ended = lease));
    turns.push('holder');
  });
  await rival.exclusively(async () => void turns.push('rival'));
  expect(turns).toEqual(['holder', 'rival']);
  await holder.exclusively(() => expect(holder.db.transaction().execute(ended)).rejects.toThrow('lease'));
});
