import type { Database, Tables } from './schema.js';

export type Milestone = Tables['milestones'];

/** The steps of setting up that a deployment has passed. The first record of each stays for good. */
export class Milestones {
  constructor(private readonly db: Database) {}

  all(): Promise<Milestone[]> {
    return this.db.selectFrom('milestones').selectAll().execute();
  }

  async add(milestone: Milestone): Promise<void> {
    await this.db
      .insertInto('milestones')
      .values(milestone)
      .onConflict((conflict) => conflict.column('name').doNothing())
      .execute();
  }

  /** The time of the oldest release of reports that the ledger still holds. A history is no run, so it does not count. */
  async oldestRelease(): Promise<number | undefined> {
    const oldest = this.db
      .selectFrom('ledger')
      .innerJoin('runs', 'runs.run', 'ledger.run')
      .select('released_at')
      .where('ledger.reports', '>', 0)
      .where('phase', 'not in', ['failed', 'abandoned'])
      .orderBy('ledger.run')
      .orderBy('ledger.round');
    return (await oldest.limit(1).executeTakeFirst())?.released_at;
  }
}
