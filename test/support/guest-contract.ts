import { createHmac } from 'node:crypto';
import { join } from 'node:path';
import { sql } from 'kysely';
import { expect, test } from 'vitest';
import { backUp, keysFrom, readKeyFile } from '@hushrec/aggregator';
import { decrypt } from '@hushrec/aggregator/internal/cipher.js';
import { eventually, scratchFolder, startServer } from './deployment.js';
import { answerOf, reviser } from './live-contract.js';
import { liveServer, openCounts, storeOf } from './live.js';
import { filesIn, passingDays } from './sealing.js';

/** A test's requests name their addresses as a proxy would. */
export const GUESTS = { enrolment: 'guests', proxyHops: 1 };

export const sendFrom = ({ url }, address: string, body: Uint8Array) =>
  answerOf(
    fetch(`${url}/v1/reports`, {
      method: 'POST',
      body,
      headers: { 'content-type': 'application/octet-stream', 'x-forwarded-for': address },
    }),
  );

export const heaviestAt = async ({ url }, address: string) =>
  (await (await fetch(`${url}/v1/budget`, { headers: { 'x-forwarded-for': address } })).json()).heaviest;

/** Gives what lets days pass. The calendar starts at noon, so that no test meets midnight by chance. */
export function daysFromNoon() {
  const pass = passingDays();
  pass((1.5 - (Date.now() % 86_400_000) / 86_400_000) % 1);
  return pass;
}

/** What a server that takes guests must do on both engines. `newDatabase` gives a PostgreSQL URL, or nothing for SQLite. */
export function guestContract(newDatabase: () => Promise<string | undefined>) {
  async function started(guests = {}) {
    const [pass, database] = [daysFromNoon(), await newDatabase()];
    const server = await liveServer({ database, ...GUESTS, guests });
    const status = await server.status();
    const fresh = (weight = 4096) => reviser(status)({ weight });
    return { pass, server, database, status, fresh, store: await storeOf(server, database) };
  }

  test("guests at one address get its cap and no more, over all replicas, and a guest's revisions are free", async () => {
    const { server, database, status, fresh, store } = await started();
    const other = database ? await startServer(server.folder) : server;
    const revise = reviser(status);
    const twice = [0, 1].map((revision) => sendFrom(server, '192.0.2.1', revise({ weight: 4096, revision })));
    expect(await Promise.all(twice)).toContain('accepted');
    const reports = Array.from({ length: 16 }, () => fresh());
    const answers = await Promise.all(
      reports.map((report, i) => sendFrom(i % 2 ? other : server, '192.0.2.1', report)),
    );
    expect(answers.toSorted()).toEqual([...Array(4).fill('accepted'), ...Array(12).fill('address-spent')]);
    expect([await heaviestAt(other, '192.0.2.1'), await heaviestAt(other, '192.0.2.2')]).toEqual([0, 4096]);
    expect(await sendFrom(other, '192.0.2.1', reports[answers.indexOf('accepted')])).toBe('duplicate');
    for (const [i, address] of ['192.0.2.1', '198.51.100.1'].entries())
      expect(await sendFrom(other, address, revise({ row: 1, weight: 4096, revision: 2 + i }))).toBe('accepted');
    expect(await store.liveReports.totals(1)).toEqual({ reports: 5, weight: 5 });
    expect(Object.values(await openCounts(server, store))).toEqual([4, 1]);
    const rows = await store.engine.db.selectFrom('guest_weights').select('weight').execute();
    expect(rows).toEqual([{ weight: 5 * 4096 }, { weight: 5 * 4096 }]);
  });

  test("after half an hour, revisions cannot carry a guest's report into a later window", async () => {
    const { pass, server, status, store } = await started();
    const [old, recent] = [reviser(status), reviser(status)];
    await sendFrom(server, '192.0.2.1', old({ weight: 4096 }));
    pass(1 / 24);
    await sendFrom(server, '192.0.2.1', recent({ weight: 2048 }));
    await store.windows.close((await store.windows.of(1)).last!, Number.MAX_SAFE_INTEGER);
    for (const revision of [old({ weight: 4096, revision: 1 }), recent({ weight: 2048, revision: 1 })])
      expect(await sendFrom(server, '192.0.2.1', revision)).toBe('accepted');
    expect(await store.windows.of(1)).toMatchObject({ closed: { weight: 1 }, last: { weight: 0.5 } });
  });

  test('guests are held to their share once accounts bring enough, on the next day too', async () => {
    const { pass, server, fresh } = await started({ minAccountWeight: 3 });
    const asGuest = () => sendFrom(server, '192.0.2.1', fresh());
    const asAccount = () => answerOf(server.post(fresh()));
    for (const send of [asAccount, asAccount, asGuest, asGuest, asGuest, asAccount])
      expect(await send()).toBe('accepted');
    expect([await heaviestAt(server, '198.51.100.1'), await asGuest()]).toEqual([0, 'guests-spent']);
    expect([await asAccount(), await asGuest(), await asGuest()]).toEqual(['accepted', 'accepted', 'guests-spent']);
    pass(1);
    // The round's sealing key is replaced after half a day, and the status is read again for that.
    for (const expected of [...Array(4).fill('accepted'), 'guests-spent'])
      expect(await sendFrom(server, '192.0.2.1', reviser(await server.status())({ weight: 4096 }))).toBe(expected);
  });

  test("the key of guests' hashes is in no backup or log, and is destroyed after its day", async () => {
    const { pass, server, database, fresh, store } = await started({ perAddress: 1 });
    const { db } = store.engine;
    await sendFrom(server, '192.0.2.1', fresh());
    const { secret } = await db.selectFrom('guest_keys').select('secret').executeTakeFirstOrThrow();
    const key = decrypt(secret, keysFrom(await readKeyFile(server.folder)).tallies)!;
    const hashes = async () =>
      (await db.selectFrom('guest_weights').select('source').execute()).map((row) => row.source);
    const hash = createHmac('sha256', key).update('address 192.0.2.1').digest('base64url').slice(0, 22);
    expect(await hashes()).toContain(hash);
    const holdsKey = (files: Uint8Array[]) => files.some((file) => Buffer.from(file).includes(Buffer.from(secret)));
    async function stored(): Promise<Uint8Array[]> {
      if (!database) return filesIn(server.folder);
      const table = sql<any>`select pg_read_binary_file(pg_relation_filepath('guest_keys')) bytes`;
      return (await table.execute(db)).rows.map(({ bytes }) => bytes);
    }
    // No checkpoint writes an unlogged table to its file, and this does.
    if (database) await sql`vacuum full guest_keys`.execute(db);
    const backups = scratchFolder();
    await backUp(store.engine, join(backups, 'backup.db'));
    expect([holdsKey(await stored()), holdsKey(filesIn(backups))]).toEqual([true, false]);
    const unlogged = sql<any>`select relname from pg_class where relkind = 'r' and relpersistence = 'u' order by 1`;
    const names = database && (await unlogged.execute(db)).rows.map(({ relname }) => relname);
    expect(names).toEqual(database && ['guest_keys', 'guest_weights']);

    expect(await heaviestAt(server, '192.0.2.1')).toBe(0);
    pass(1);
    await eventually(async () => (await hashes()).length === 0);
    await eventually(async () => (pass(1 / 1000), !holdsKey(await stored())));
    expect(await heaviestAt(server, '192.0.2.1')).toBe(4096);
  });
}
