import { sql } from 'kysely';
import { expect, test } from 'vitest';
import { surveyCharges } from '@hushrec/aggregator/internal/compat/earlier-charges.js';
import { eventually, startServer } from './deployment.js';
import { reviser } from './live-contract.js';
import { liveServer, reachRun, storeOf } from './live.js';
import { runningTime } from './sealing.js';

const rowsIn = async (db, table: string) =>
  (await sql<{ n: number }>`select count(*) as n from ${sql.table(table)}`.execute(db)).rows[0].n;

/** What a live server must do on both engines. `newDatabase` gives a PostgreSQL URL, or nothing for SQLite. */
export function storedRowsContract(newDatabase: () => Promise<string | undefined>) {
  test("a large round's totals are right whoever wrote its rows, and its end deletes only a few at once", async () => {
    const database = await newDatabase();
    const first = await liveServer({ database });
    await first.close();
    const store = await storeOf(first, database);
    const { db } = store.engine;
    const names = Array.from({ length: 1200 }, (_, i) => `r${i}`);
    const [kept, key] = [Uint8Array.of(1), { run: 1, round: 0 }];
    const reports = names.map((report) => ({ run: 1, report, account: report, weight: 1024, revision: 0, kept }));
    const waiting = names.slice(0, 50).map((report) => ({ ...key, report, helper_part: kept, share: kept }));
    await db.insertInto('live_reports').values(reports).execute();
    await db.insertInto('outbox').values(waiting).execute();
    await store.outbox.clear(key, names.slice(0, 8), async (cleared, within) => {
      await store.liveReports.drop(within, 1, [...cleared]);
      return { tally: new Float64Array(0), reports: 0 };
    });
    const totals = { reports: 1192, weight: 298 };
    expect([await store.liveReports.totals(1), await store.outbox.count()]).toEqual([totals, 42]);
    expect(await store.liveReports.finalTotals(1)).toEqual({ reports: 0, weight: 0 });
    await store.liveReports.makeFinal(1);
    expect(await store.liveReports.finalTotals(1)).toEqual(totals);

    await store.runs.abandon({ run: 1 }, 'The operator ended it.');
    expect([await rowsIn(db, 'live_reports'), await rowsIn(db, 'outbox')]).toEqual([1100, 32]);
    expect([(await store.liveReports.totals(1)).reports, await store.outbox.count()]).toEqual([0, 0]);
    await startServer(first.folder);
    await eventually(async () => (await rowsIn(db, 'live_reports')) + (await rowsIn(db, 'outbox')) === 0);
  });

  test("the spending shown is never too low while an earlier release's charges are surveyed, and lapses", async () => {
    const [pass, database] = [runningTime(), await newDatabase()];
    const first = await liveServer({ database, round: { minReports: 1, windowSeconds: 0 } });
    await first.post(reviser(await first.status())({ weight: 1000 }));
    await reachRun(first, 2);
    const { spent: ofOne } = (await first.overview()).budget;
    await first.close();
    const { engine, peaks } = await storeOf(first, database);
    const charge = await engine.db.selectFrom('charges').selectAll().executeTakeFirstOrThrow();
    await engine.db.deleteFrom('charges').execute();
    // The account that has spent most lies across the end of the survey's first step.
    const accounts = Array.from({ length: 1100 }, (_, i) => `a${1000 + (i >= 998 && i < 1004 ? 998 : i)}`);
    await engine.db
      .insertInto('charges')
      .values(accounts.map((account, run) => ({ ...charge, account, run: -run })))
      .execute();
    await engine.db.deleteFrom('peaks').execute();
    await engine.db.updateTable('site').set({ survey_due: 0 }).execute();
    expect([await surveyCharges({ engine, peaks } as never, 0, engine.now()), await peaks.greatest(0)]).toEqual([
      true,
      { rho: expect.closeTo(6 * charge.rho, 9), pure: 0, isWhole: false },
    ]);

    const server = await startServer(first.folder);
    const { spent } = (await server.overview()).budget;
    expect([spent > 2 * ofOne, spent < 4]).toEqual([true, true]);
    pass(31 * 24);
    expect((await server.overview()).budget.spent).toBe(0);
    await eventually(async () => (await rowsIn(engine.db, 'charges')) + (await rowsIn(engine.db, 'peaks')) === 0);
  });
}
