import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { openEngine } from '@hushrec/aggregator';
import { startPgBouncer, startPostgres } from '@hushrec/bench';
import { bucketFolder, expectEveryBucketOnce, fillBucketsDespite } from '../support/buckets.js';
import { hushrecHere } from '../support/command.js';
import { changeConfig, newFolder, newHelperFolder, scratchFolder, startServer } from '../support/deployment.js';
import { reviser } from '../support/live-contract.js';
import { LIVE, reachRun, SHOP } from '../support/live.js';
import { engineAt, rowsOf } from '../support/postgres.js';

const postgres = await startPostgres();
const direct = await postgres.newDatabase();
const poolers = {
  session: await startPgBouncer(direct, 'session'),
  transaction: await startPgBouncer(direct, 'transaction'),
};
afterAll(async () => {
  await Promise.all(Object.values(poolers).map(({ remove }) => remove()));
  await postgres.remove();
});

describe.each(['session', 'transaction'] as const)('behind PgBouncer in %s mode', (mode) => {
  const newDatabase = async () => poolers[mode].through(await postgres.newDatabase());

  test('replicas that start at once migrate once, and leave nothing in any session', async () => {
    const database = await newDatabase();
    const engines = await Promise.all([0, 1, 2, 3].map(() => engineAt(database)));
    await Promise.all(engines.map((engine) => engine.exclusively((lease) => engine.db.transaction().execute(lease))));
    expect(await rowsOf(database, 'select id from site')).toEqual([{ id: 1 }]);
    expect(await rowsOf(direct, "select pid from pg_locks where locktype = 'advisory'")).toEqual([]);
    const leftovers = `select name from pg_settings, pg_sleep(0.1)
      where source = 'session' and name not in ('client_encoding', 'DateStyle', 'TimeZone', 'application_name')
      union select name from pg_prepared_statements`;
    // At once, so that every server connection of the pool is asked.
    const answers = await Promise.all(Array.from({ length: 8 }, () => rowsOf(database, leftovers)));
    expect(answers.flat()).toEqual([]);
  });

  test('two replicas count every report of a scheduled run once, and its backup restores', async () => {
    const database = await newDatabase();
    const { folder } = await bucketFolder({ database });
    const replicas = await Promise.all([startServer(folder), startServer(folder)]);
    const rounds = await fillBucketsDespite(replicas, 0, async () => {});
    const [file, restored] = [join(scratchFolder(), 'backup.db'), await newDatabase()];
    expect(await hushrecHere('backup', folder, file)).toMatchObject({ code: 0 });
    await expectEveryBucketOnce(database, rounds);
    changeConfig(folder, { database: restored });
    expect(await hushrecHere('restore', folder, file)).toMatchObject({ code: 0 });
    const released = 'select run, round, noisy from ledger where reports > 0 order by run, round';
    expect(await rowsOf(restored, released)).toEqual(await rowsOf(database, released));
  });

  test('a live round closes under split, and the helper still tells its database from another', async () => {
    const helping = await newHelperFolder({ minReports: 1, database: await newDatabase() });
    const helper = await startServer(helping.folder);
    const split = { trust: 'split', helperUrl: helper.url, invitation: helping.invitation };
    const round = { windowSeconds: 0.2, minReports: 1 };
    const database = await newDatabase();
    const leader = await startServer((await newFolder({ ...LIVE, ...split, round, database }, SHOP)).folder);
    expect((await leader.post(reviser(await leader.status())())).status).toBe(202);
    await reachRun(leader, 2);
    expect(await rowsOf(database, 'select run, reports from ledger')).toEqual([{ run: 1, reports: 1 }]);
    await helper.close();
    const again = await startServer(helping.folder);
    expect((await fetch(`${again.url}/readyz`)).status).toBe(200);
    changeConfig(helping.folder, { database: await newDatabase() });
    await expect(startServer(helping.folder)).rejects.toThrow('hushrec recover');
  });

  test('a setting in the URL that the pooler refuses is named', async () => {
    const database = await newDatabase();
    await expect(openEngine(`${database}?statement_timeout=9000`)).rejects.toThrow('Remove statement_timeout from');
    expect((await engineAt(database)).kind).toBe('postgres');
  });
});
