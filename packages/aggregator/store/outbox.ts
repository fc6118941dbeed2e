import type { PartialSum } from '@hushrec/shared/privacy';
import { encrypt } from '../cipher.js';
import { roundCounts } from './round-rows.js';
import { type Database, NOTHING, type RoundKey } from './schema.js';
import { opened, type Sums } from './sums.js';

/** Of the reports' ids, which are random and in hex. */
export type Half = 'lower' | 'upper';
const MIDDLE_ID = '8';

export interface WaitingReport {
  report: string;
  /** Sealed to the helper. */
  helperPart: Uint8Array;
  /** The leader's share, which alone is noise. */
  share: Uint8Array;
}

/** A `split` leader's acknowledged reports, from their arrival until the helper has said whether it holds them. */
export class Outbox {
  constructor(
    private readonly db: Database,
    private readonly sums: Sums,
    private readonly key: Uint8Array,
  ) {}

  /** Replaces any report with the same id. */
  async put(db: Database, round: RoundKey, { report, helperPart, share }: WaitingReport): Promise<void> {
    await db
      .insertInto('outbox')
      .values({ ...round, report, helper_part: helperPart, share: encrypt(share, this.key) })
      .onConflict((conflict) =>
        conflict
          .columns(['run', 'round', 'report'])
          .doUpdateSet((eb) => ({ helper_part: eb.ref('excluded.helper_part'), share: eb.ref('excluded.share') })),
      )
      .execute();
  }

  async remove(db: Database, round: RoundKey, reports: string[]): Promise<Set<string>> {
    const rows = await db
      .deleteFrom('outbox')
      .where((eb) => eb.and({ ...round }))
      .where('report', 'in', reports)
      .returning('report')
      .execute();
    return new Set(rows.map(({ report }) => report));
  }

  /** With `areFinal`, only live reports that can no longer be revised. */
  async waiting(round: RoundKey, limit: number, areFinal = false, half?: Half): Promise<WaitingReport[]> {
    const rows = await this.db
      .selectFrom('outbox')
      .select(['report', 'helper_part as helperPart', 'share'])
      .where((eb) => eb.and({ ...round }))
      .$if(half !== undefined, (query) => query.where('report', half === 'lower' ? '<' : '>=', MIDDLE_ID))
      .$if(areFinal, (query) =>
        query.where((eb) =>
          eb.exists(
            eb
              .selectFrom('live_reports')
              .select('live_reports.run')
              .whereRef('live_reports.run', '=', 'outbox.run')
              .whereRef('live_reports.report', '=', 'outbox.report')
              .where('kept', '=', NOTHING),
          ),
        ),
      )
      .limit(limit)
      .execute();
    return rows.map((row) => ({ ...row, share: opened(row.share, this.key) }));
  }

  async count(): Promise<number> {
    return (await roundCounts(this.db)).waiting;
  }

  /** In one transaction, removes the reports and adds the sum that `sumOf` makes of those that were still here. */
  async clear(
    round: RoundKey,
    reports: string[],
    sumOf: (cleared: Set<string>, db: Database) => PartialSum | Promise<PartialSum>,
  ): Promise<void> {
    await this.db.transaction().execute(async (db) => {
      await this.sums.addToShard(db, round, await sumOf(await this.remove(db, round, reports), db));
    });
  }
}
