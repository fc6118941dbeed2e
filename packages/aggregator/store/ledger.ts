import { epsilonSpent, type PrivacyEvent } from '../../shared/privacy/accountant.js';
import { worstEvents } from '../../shared/privacy/cost.js';
import { chargeOf, type RoundCharge } from '../../shared/privacy/guarantee.js';
import type { Plan } from '../../shared/protocol/plan.js';
import { RUN_KINDS, type Database, type Engine, type RoundKey } from './schema.js';

export interface LedgerEntry extends RoundKey {
  /** Each device answers one round of this run only. */
  once: boolean;
  charge: RoundCharge;
  reports: number;
  releasedAt: number;
}

export class Ledger {
  private readonly db: Database;
  readonly now: () => number;

  constructor({ db, now }: Engine) {
    [this.db, this.now] = [db, now];
  }

  /** Oldest first. */
  async entries(since = 0, only?: 'scheduled'): Promise<LedgerEntry[]> {
    const scheduled = this.db.selectFrom('runs').select('run').where('live', '=', RUN_KINDS.scheduled);
    const rows = await this.db
      .selectFrom('ledger')
      .select(['run', 'round', 'once', 'charge', 'reports', 'released_at as releasedAt'])
      .where('released_at', '>', since)
      .$if(only !== undefined, (query) => query.where('run', 'in', scheduled))
      .orderBy('run')
      .orderBy('round')
      .execute();
    return rows.map((row) => ({ ...row, once: row.once === 1, charge: JSON.parse(row.charge) }));
  }

  async noisySum(key: RoundKey): Promise<Float64Array | undefined> {
    const row = await this.db
      .selectFrom('ledger')
      .select('noisy')
      .where((eb) => eb.and({ ...key }))
      .executeTakeFirst();
    return row && new Float64Array(new Uint8Array(row.noisy).buffer);
  }

  /** When a backup was restored that may lack later charges. */
  async restoredAt(): Promise<number | null> {
    return (await this.db.selectFrom('site').select('restored_at').executeTakeFirstOrThrow()).restored_at;
  }
}

/** The table's key admits one entry for a round, so a second release of it fails with its whole transaction. */
export async function addEntry(db: Database, entry: LedgerEntry, noisy: Float64Array): Promise<void> {
  const { run, round, once, charge, reports, releasedAt } = entry;
  const row = { run, round, reports, once: Number(once), charge: JSON.stringify(charge), released_at: releasedAt };
  await db
    .insertInto('ledger')
    .values({ ...row, noisy: new Uint8Array(noisy.buffer) })
    .execute();
}

export function chargeUnreleased(
  db: Database,
  { run, round }: RoundKey,
  { trust, once, rounds }: Plan,
  releasedAt: number,
): Promise<void> {
  return addEntry(
    db,
    { run, round, once, charge: chargeOf(trust, rounds[round]), reports: 0, releasedAt },
    new Float64Array(0),
  );
}

/** What the entries, and `planned` on top of them, can have cost one user. */
export function epsilonOf(entries: LedgerEntry[], delta: number, planned: PrivacyEvent[] = []): number {
  return epsilonSpent([...eventsOf(entries, delta), ...planned], delta);
}

/** The most that one user can have answered of these entries. */
export function eventsOf(entries: LedgerEntry[], delta: number): PrivacyEvent[] {
  return [...new Set(entries.map(({ run }) => run))].flatMap((run) => {
    const own = entries.filter((entry) => entry.run === run);
    return worstEvents(
      own[0].once,
      own.map(({ charge }) => charge.events),
      delta,
    );
  });
}
