import { type RawBuilder, sql } from 'kysely';
import type { Database } from './schema.js';
import type { Engine } from './engine.js';
import { deleteInSteps } from './steps.js';

// A round has a row for each report. Nothing here reads or deletes them all at once.

/** SQLite overwrites what it deletes. A live report takes some kilobytes, and a waiting share up to hundreds. */
const DISCARDED_AT_ONCE = { live_reports: 100, outbox: 10 };

export interface RoundCounts {
  reports: number;
  weight: number;
  /** In the outbox. */
  waiting: number;
}

/** Of the given run, or else of the latest. One that has ended holds nothing. */
export function roundCounts(db: Database, run?: number): Promise<RoundCounts> {
  const total = (column: keyof RoundCounts): RawBuilder<number> =>
    sql<number>`cast(coalesce(sum(${sql.ref(column)}), 0) as bigint)`;
  return db
    .selectFrom('round_counts')
    .innerJoin('runs', 'runs.run', 'round_counts.run')
    .select([total('reports').as('reports'), total('weight').as('weight'), total('waiting').as('waiting')])
    .where('runs.run', '=', run ?? sql<number>`(select max(run) from runs)`)
    .where('phase', 'in', ['open', 'closing'])
    .executeTakeFirstOrThrow();
}

/** Deletes what a run has not released. */
export async function forgetSums(db: Database, run: number): Promise<void> {
  for (const table of ['windows', 'tallies'] as const) await db.deleteFrom(table).where('run', '=', run).execute();
}

/** Deletes some of the reports of runs up to `latest`, and says whether there were any. A late window keeps its round's. */
export async function discardSome(db: Database, latest: number): Promise<boolean> {
  const kept = await db.selectFrom('windows').select('run').orderBy('run').limit(1).executeTakeFirst();
  const ended = Math.min(latest, (kept?.run ?? Infinity) - 1);
  let deleted = 0;
  for (const [table, key] of [
    ['live_reports', sql`run, report`],
    ['outbox', sql`run, round, report`],
  ] as const) {
    const some = db.selectFrom(table).select(['run', 'report']).where('run', '<=', ended).orderBy(key);
    const rows = await some.limit(DISCARDED_AT_ONCE[table]).execute();
    if (rows.length === 0) continue;
    const [{ run }] = rows;
    const reports = rows.filter((row) => row.run === run).map(({ report }) => report);
    await db.deleteFrom(table).where('run', '=', run).where('report', 'in', reports).execute();
    deleted += reports.length;
  }
  return deleted > 0;
}

/** Goes on deleting what runs up to `ended` have left, and scrubs after the last of it. */
export async function discardEnded(engine: Engine, ended: number): Promise<void> {
  let hasDeleted = false;
  await deleteInSteps(engine, async () => {
    if (await discardSome(engine.db, ended)) return (hasDeleted = true);
    if (hasDeleted) await engine.scrub();
    return false;
  });
}
