import { sql } from 'kysely';
import { afterAll, expect, test } from 'vitest';
import { startPgBouncer, startPostgres } from '@hushrec/bench';
import { newFolder } from '../support/deployment.js';
import { engineAt, lockTable, rowsOf, startProxy } from '../support/postgres.js';
import { spawnServer } from '../support/processes.js';
import { reportFor } from '../support/reports.js';

const postgres = await startPostgres();
const pooler = await startPgBouncer(await postgres.newDatabase(), 'transaction');
afterAll(() => pooler.remove().finally(postgres.remove));

/** It takes about 7 s. The rest is for a busy machine. */
const SOON = { timeout: 20_000 };

test('a server recovers from connections that go silent, one of them inside a transaction', async () => {
  const database = await postgres.newDatabase();
  const proxy = await startProxy(database);
  const server = await spawnServer((await newFolder({ database: proxy.url, users: 1, epsilon: 100 })).folder);
  const readiness = async () => (await fetch(`${server.url}/readyz`, { signal: AbortSignal.timeout(9000) })).status;
  // Fills the pool.
  await Promise.all(Array.from({ length: 30 }, readiness));
  const [report, token] = [reportFor(await server.status()), server.token()];
  const tallies = await lockTable(database, 'tallies');
  let answer: number | undefined;
  const send = () => server.post(report, token).then(({ status }) => (answer = status), String);
  void send();
  await tallies.isAwaited();
  proxy.goSilent();
  await tallies.release();

  await expect.poll(() => answer, SOON).toBe(503);
  await expect.poll(server.output).toContain('went silent');
  expect(await Promise.all(Array.from({ length: 5 }, readiness))).toEqual(Array(5).fill(200));
  void send();
  await expect.poll(async () => (await server.status()).round?.index, SOON).toBe(1);
  expect([answer, await rowsOf(database, 'select reports from ledger')]).toEqual([202, [{ reports: 1 }]]);
});

test('a statement that works long, waits for a lock or travels slowly is not cut off', async () => {
  const database = await postgres.newDatabase();
  const bytes = 5e6;
  const [direct, pooled, slow] = await Promise.all(
    [database, pooler.through(database), (await startProxy(database, 1e6)).url].map(engineAt),
  );
  // An operator's own transaction is never ended, however long it is idle.
  const site = await lockTable(database, 'site');
  const sleeping = sql`select pg_sleep(6.5)`;
  const outcomes = await Promise.all([
    sleeping.execute(direct.db).then(site.release),
    sleeping.execute(pooled.db),
    pooled.db.updateTable('site').set({ settled: 1 }).executeTakeFirst(),
    sql`select length(${Buffer.alloc(bytes)}::bytea) as sent`.execute(slow.db),
    sql<{ text: string }>`select repeat('x', ${bytes}) as text`
      .execute(slow.db)
      .then(({ rows }) => rows[0].text.length),
  ]);
  expect(outcomes.slice(2)).toMatchObject([{ numUpdatedRows: 1n }, { rows: [{ sent: bytes }] }, bytes]);
});

test("a connection is not used again after the URL's own query_timeout", async () => {
  const proxy = await startProxy(await postgres.newDatabase());
  const { db } = await engineAt(`${proxy.url}?query_timeout=1000`);
  proxy.goSilent();
  await expect(sql`select 1`.execute(db)).rejects.toThrow('timeout');
  expect((await sql`select 1 as one`.execute(db)).rows).toEqual([{ one: 1 }]);
});

test('a connection to a server that has become read-only is not used again', async () => {
  const { db } = await engineAt(await postgres.newDatabase());
  const write = () => db.updateTable('site').set({ settled: 1 }).executeTakeFirst();
  await sql`set default_transaction_read_only = on`.execute(db);
  await expect(write()).rejects.toThrow('read-only');
  expect(await write()).toMatchObject({ numUpdatedRows: 1n });
});
