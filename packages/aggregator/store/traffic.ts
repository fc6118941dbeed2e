import { HOUR_MILLISECONDS, HOURS_KEPT } from './refusals.js';
import type { Database, Tables } from './schema.js';

export type TrafficMark = Tables['traffic'];

/** How many reports each live round had by the end of each hour. Replicas note the same totals, so none counts twice. */
export class Traffic {
  constructor(private readonly db: Database) {}

  async note(mark: TrafficMark): Promise<void> {
    await this.db
      .insertInto('traffic')
      .values(mark)
      .onConflict((conflict) =>
        conflict
          .columns(['run', 'hour'])
          .doUpdateSet({ reports: mark.reports })
          .where('traffic.reports', '<', mark.reports),
      )
      .execute();
    // A round's later marks mean nothing without its earlier ones, so they go together.
    const recent = this.db
      .selectFrom('traffic')
      .select('run')
      .where('hour', '>', mark.hour - HOURS_KEPT * HOUR_MILLISECONDS);
    await this.db.deleteFrom('traffic').where('run', 'not in', recent).execute();
  }

  /** Oldest first. */
  marks(): Promise<TrafficMark[]> {
    return this.db.selectFrom('traffic').selectAll().orderBy('run').orderBy('hour').execute();
  }
}
