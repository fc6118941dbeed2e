import type { Database, Tables } from './schema.js';
import type { Engine } from './engine.js';

/** Counted beside the refusal's own cause: a `local` report that arrived when its account had answered or spent its budget. */
export const EXTRA_LOCAL_REPORT = 'extra-local-report';

export const HOUR_MILLISECONDS = 3_600_000;
/** Two weeks, so that a day can be compared with the same day a week before. */
export const HOURS_KEPT = 14 * 24;

/** Counts refusals in memory and adds them to the database now and then, so that a flood of them costs no writes. */
export class RefusalCounts {
  private pending = new Map<string, number>();

  private readonly db: Database;

  constructor(private readonly engine: Engine) {
    this.db = engine.db;
  }

  add(cause: string, count = 1): void {
    this.pending.set(cause, (this.pending.get(cause) ?? 0) + count);
  }

  async flush(): Promise<void> {
    const counts = [...this.pending].map(([cause, count]) => ({ cause, count }));
    if (counts.length === 0) return;
    // In one order on every replica, so that they cannot deadlock.
    counts.sort((a, b) => (a.cause < b.cause ? -1 : 1));
    const hour = this.thisHour();
    await this.db.transaction().execute(async (db) => {
      await db
        .insertInto('refusals')
        .values(counts)
        .onConflict((conflict) =>
          conflict
            .column('cause')
            .doUpdateSet((eb) => ({ count: eb('refusals.count', '+', eb.ref('excluded.count')) })),
        )
        .execute();
      await db
        .insertInto('hourly_refusals')
        .values(counts.map((entry) => ({ ...entry, hour })))
        .onConflict((conflict) =>
          conflict
            .columns(['hour', 'cause'])
            .doUpdateSet((eb) => ({ count: eb('hourly_refusals.count', '+', eb.ref('excluded.count')) })),
        )
        .execute();
      await db
        .deleteFrom('hourly_refusals')
        .where('hour', '<=', hour - HOURS_KEPT * HOUR_MILLISECONDS)
        .execute();
    });
    for (const { cause, count } of counts) {
      this.add(cause, -count);
      if (this.pending.get(cause) === 0) this.pending.delete(cause);
    }
  }

  /** Over all replicas, oldest first. */
  hourly(): Promise<Tables['hourly_refusals'][]> {
    return this.db
      .selectFrom('hourly_refusals')
      .selectAll()
      .where('cause', '!=', EXTRA_LOCAL_REPORT)
      .where('hour', '>', this.thisHour() - HOURS_KEPT * HOUR_MILLISECONDS)
      .orderBy('hour')
      .execute();
  }

  /** Over all replicas, commonest first. */
  totals(): Promise<{ cause: string; count: number }[]> {
    return this.db
      .selectFrom('refusals')
      .selectAll()
      .where('cause', '!=', EXTRA_LOCAL_REPORT)
      .orderBy('count', 'desc')
      .execute();
  }

  /** Over all replicas. */
  async extraLocalReports(): Promise<number> {
    const row = this.db.selectFrom('refusals').select('count').where('cause', '=', EXTRA_LOCAL_REPORT);
    return (await row.executeTakeFirst())?.count ?? 0;
  }

  private thisHour(): number {
    return Math.floor(this.engine.now() / HOUR_MILLISECONDS) * HOUR_MILLISECONDS;
  }
}
