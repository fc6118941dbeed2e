import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { doctor } from '@hushrec/aggregator/server';
import { startPostgres } from '@hushrec/bench';
import { changeConfig, newFolder, newHelperFolder, newServer, startServer } from '../support/deployment.js';
import { expectFailures, withOutcome } from '../support/doctor.js';

const postgres = await startPostgres();
afterAll(postgres.remove);

const query = (database: string, text: string) => String(postgres.client('psql', [database, '-Atc', text])).trim();

test('an empty database passes and stays empty, and passes while it is served', async () => {
  const database = await postgres.newDatabase();
  const { folder } = await newFolder({ database });
  expect(withOutcome(await doctor(folder), 'ok')).toMatchObject({
    database: expect.stringContaining('will create the tables'),
    'database-clock': expect.stringContaining('within 30 s'),
  });
  expect(query(database, "select count(*) from pg_tables where schemaname = 'public'")).toBe('0');
  expectFailures(await doctor(folder, { url: (await startServer(folder)).url }), {});
});

test('a role that cannot create or write tables fails, as does a read-only database', async () => {
  const database = await postgres.newDatabase();
  query(database, 'create role guest login; revoke create on schema public from public');
  const { folder } = await newFolder({ database: database.replace('postgres@', 'guest@') });
  expectFailures(await doctor(folder), { database: 'may not create' });
  await (await newServer({ database })).close();
  query(database, 'grant select on all tables in schema public to guest');
  expectFailures(await doctor(folder), { database: 'may not write' });
  query(database, 'alter role guest set default_transaction_read_only = on');
  expectFailures(await doctor(folder), { database: 'read-only' });
});

test('clocks that differ fail', async () => {
  const { folder } = await newFolder({ database: await postgres.newDatabase() });
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 300_000 });
  onTestFinished(() => void vi.useRealTimers());
  expectFailures(await doctor(folder), { 'database-clock': 'behind' });
});

test('a helper passes on its own database, and fails on an empty one', async () => {
  const { folder } = await newHelperFolder({ database: await postgres.newDatabase() });
  expectFailures(await doctor(folder), {});
  const helper = await startServer(folder);
  expectFailures(await doctor(folder, { url: helper.url }), {});
  await helper.close();
  changeConfig(folder, { database: await postgres.newDatabase() });
  expectFailures(await doctor(folder), { ledger: 'missing or empty' });
});
