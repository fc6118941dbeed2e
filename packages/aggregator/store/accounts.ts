import { sql } from 'kysely';
import type { Spending } from '@hushrec/shared/privacy';
import { TOLERANCE_MILLISECONDS } from './clock-record.js';
import type { Database } from './schema.js';

/** Each is on another page of the accounts' index, which has to be written again. */
const CHARGES_PRUNED_AT_ONCE = 200;
/** This many hex digits of a report's id are enough to tell one account's reports apart. */
const REPORT_DIGITS = 8;

export interface AccountSpending extends Spending {
  reports: number;
}

/** Each account's ledger in a live deployment. An account is a keyed hash, and its charges go when they lapse. */
export class Accounts {
  constructor(private readonly db: Database) {}

  /** The charges after `since`, other than in the given run. An account with none is left out. */
  async spending(accounts: string[], since: number, run: number, db = this.db): Promise<Map<string, AccountSpending>> {
    const rows = await db
      .selectFrom('charges')
      .select((eb) => [
        'account',
        eb.fn.sum<number>('rho').as('rho'),
        eb.fn.sum<number>('pure').as('pure'),
        eb.fn.countAll<number>().as('reports'),
      ])
      .where('account', 'in', accounts)
      .where('charged_at', '>', since)
      .where('run', '!=', run)
      .groupBy('account')
      .execute();
    return new Map(rows.map(({ account, ...spending }) => [account, spending]));
  }

  /** An account has one charge for a run. A revision moves its time, so that it lapses a period after the last one. */
  async charge(
    db: Database,
    run: number,
    now: number,
    charges: (Spending & { account: string; report: string; revision: number })[],
  ): Promise<void> {
    await db
      .insertInto('charges')
      .values(
        charges.map((charge) => ({ ...charge, run, report: charge.report.slice(0, REPORT_DIGITS), charged_at: now })),
      )
      .onConflict((conflict) =>
        conflict.columns(['account', 'run']).doUpdateSet((eb) => ({
          charged_at: now,
          report: eb.ref('excluded.report'),
          revision: eb.ref('excluded.revision'),
        })),
      )
      .execute();
  }

  async revisionOf(account: string, report: string): Promise<number | null> {
    const charge = await this.db
      .selectFrom('charges')
      .select('revision')
      .where('account', '=', account)
      .where('report', '=', report.slice(0, REPORT_DIGITS))
      .executeTakeFirst();
    return charge?.revision ?? null;
  }

  /** When the latest report or revision arrived, if its charge has not lapsed. */
  async latestChargeAt(): Promise<number | undefined> {
    const latest = this.db.selectFrom('charges').select('charged_at').orderBy('charged_at', 'desc').limit(1);
    return (await latest.executeTakeFirst())?.charged_at;
  }

  /**
   * Deletes some charges that have lapsed, and says whether more may be left. Some that an earlier release dated in the
   * future are dated now, so that they lapse after one period.
   */
  async prune(since: number, now: number): Promise<boolean> {
    const { db } = this;
    const some = db
      .selectFrom('charges')
      .select(['account', 'run'])
      .orderBy('charged_at')
      .limit(CHARGES_PRUNED_AT_ONCE);
    // The time is asked again of the row itself, which a revision may have moved meanwhile.
    const { numDeletedRows } = await db
      .deleteFrom('charges')
      .where(sql<boolean>`(account, run) in ${some.where('charged_at', '<=', since)}`)
      .where(sql<boolean>`charged_at + 0 <= ${since}`)
      .executeTakeFirst();
    const { numUpdatedRows } = await db
      .updateTable('charges')
      .set({ charged_at: now })
      .where(sql<boolean>`(account, run) in ${some.where('charged_at', '>', now + TOLERANCE_MILLISECONDS)}`)
      .executeTakeFirst();
    return numDeletedRows + numUpdatedRows >= CHARGES_PRUNED_AT_ONCE;
  }
}
