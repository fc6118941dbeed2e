import { type RawBuilder, sql } from 'kysely';
import type { Spending } from '@hushrec/shared/privacy';
import { HOUR_MILLISECONDS } from './refusals.js';
import type { Database, Tables } from './schema.js';

/** What an account had spent within the period, at the time of one of its charges. */
export type Peak = Spending & { at: number };

/**
 * The most that any account has spent, without reading the accounts. An account's spending only falls between its
 * charges, so the highest total at any charge of the period is never too low. One row holds that for each hour.
 */
export class Peaks {
  constructor(private readonly db: Database) {}

  async note(db: Database, peaks: Peak[]): Promise<void> {
    const hours = new Map<number, Tables['peaks']>();
    for (const { at, rho, pure } of peaks) {
      const hour = Math.floor(at / HOUR_MILLISECONDS);
      const { charged_at: latest, ...most } = hours.get(hour) ?? { charged_at: at, rho, pure };
      const row = { charged_at: Math.max(at, latest), rho: Math.max(rho, most.rho), pure: Math.max(pure, most.pure) };
      hours.set(hour, { hour, ...row });
    }
    if (hours.size === 0) return;
    const greater = (column: keyof Tables['peaks']): RawBuilder<number> => {
      const [stored, given] = [sql.ref(`peaks.${column}`), sql.ref(`excluded.${column}`)];
      return sql<number>`case when ${given} > ${stored} then ${given} else ${stored} end`;
    };
    await db
      .insertInto('peaks')
      // In one order on every replica, so that they cannot deadlock.
      .values([...hours.values()].sort((a, b) => a.hour - b.hour))
      .onConflict((conflict) =>
        conflict
          .column('hour')
          .doUpdateSet({ charged_at: greater('charged_at'), rho: greater('rho'), pure: greater('pure') }),
      )
      .execute();
  }

  /** Of each kind. It is not whole until the charges of an earlier release have been surveyed. */
  async greatest(since: number): Promise<Spending & { isWhole: boolean }> {
    const { survey_due: due } = await this.db.selectFrom('site').select('survey_due').executeTakeFirstOrThrow();
    const { rho, pure } = await this.db
      .selectFrom('peaks')
      .select((eb) => [eb.fn.max('rho').as('rho'), eb.fn.max('pure').as('pure')])
      .where('charged_at', '>', since)
      .executeTakeFirstOrThrow();
    return { rho: rho ?? 0, pure: pure ?? 0, isWhole: due !== 0 };
  }

  async prune(since: number): Promise<void> {
    await this.db
      .deleteFrom('peaks')
      .where('hour', '<', Math.floor(since / HOUR_MILLISECONDS))
      .execute();
  }
}
