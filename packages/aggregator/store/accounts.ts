import { sql } from 'kysely';
import type { Spending } from '@hushrec/shared/privacy';
import type { Database } from './schema.js';

const CHARGES_PRUNED_AT_ONCE = 2000;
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
    const rows = await this.totals(db, since).where('account', 'in', accounts).where('run', '!=', run).execute();
    return new Map(rows.map(({ account, ...spending }) => [account, spending]));
  }

  /** The most that any one account has spent, of each kind. It reads every charge, unless `activeSince` narrows the accounts. */
  async greatest(since: number, activeSince?: number): Promise<Spending> {
    const totals =
      activeSince === undefined
        ? this.totals(this.db, since)
        : this.totals(this.db, since).where(
            'account',
            'in',
            this.db.selectFrom('charges').select('account').where('charged_at', '>=', activeSince),
          );
    const { rho, pure } = await this.db
      .selectFrom(totals.as('totals'))
      .select((eb) => [eb.fn.max('rho').as('rho'), eb.fn.max('pure').as('pure')])
      .executeTakeFirstOrThrow();
    return { rho: rho ?? 0, pure: pure ?? 0 };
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

  /** A few at a time, so that no request waits long. */
  async prune(before: number): Promise<void> {
    const lapsed = this.db.selectFrom('charges').select(['account', 'run']).where('charged_at', '<=', before);
    await this.db
      .deleteFrom('charges')
      .where(sql<boolean>`(account, run) in ${lapsed.limit(CHARGES_PRUNED_AT_ONCE)}`)
      .execute();
  }

  // oxlint-disable-next-line typescript/explicit-function-return-type -- the builder's type is the query itself
  private totals(db: Database, since: number) {
    return db
      .selectFrom('charges')
      .select((eb) => [
        'account',
        eb.fn.sum<number>('rho').as('rho'),
        eb.fn.sum<number>('pure').as('pure'),
        eb.fn.countAll<number>().as('reports'),
      ])
      .where('charged_at', '>', since)
      .groupBy('account');
  }
}
