import { type Expression, type Insertable, sql } from 'kysely';
import { chargeOf, epsilonSpent, type PrivacyEvent, type RoundCharge, worstEvents } from '@hushrec/shared/privacy';
import { isLive, type Plan } from '@hushrec/shared/protocol';
import type { Clock } from './clock.js';
import { HISTORY_KEY, RUN_KINDS, type Database, type RoundKey, type Tables } from './schema.js';

export interface LedgerEntry extends RoundKey {
  /** Each device answers one round of this run only. */
  once: boolean;
  charge: RoundCharge;
  reports: number;
  releasedAt: number;
}

export class Ledger {
  constructor(
    private readonly db: Database,
    readonly clock: Clock,
  ) {}

  /** Oldest first. The charge for a history file is not among them, since it limits no device. */
  entries(since = 0, only?: 'scheduled'): Promise<LedgerEntry[]> {
    if (!only) return this.read(sql`released_at > ${since}`);
    // By way of the scheduled runs, and not of the time: a live site has few of those, and many rounds in a period.
    const scheduled = this.db.selectFrom('runs').select('run').where('live', '=', RUN_KINDS.scheduled);
    return this.read(sql`run in ${scheduled} and released_at + 0 > ${since}`);
  }

  /** The entries of this run and of later ones, oldest first. */
  from(run: number): Promise<LedgerEntry[]> {
    return this.read(sql`run >= ${run}`);
  }

  private async read(condition: Expression<boolean>): Promise<LedgerEntry[]> {
    const rows = await this.db
      .selectFrom('ledger')
      .select(['run', 'round', 'once', 'charge', 'reports', 'released_at as releasedAt'])
      .where(condition)
      .execute();
    // Not in SQL, where the order would lead SQLite to walk the whole table by its key.
    return rows
      .filter(({ run }) => run > HISTORY_KEY.run)
      .sort((a, b) => a.run - b.run || a.round - b.round)
      .map((row) => ({ ...row, once: row.once === 1, charge: JSON.parse(row.charge) }));
  }

  /**
   * What counts against the budget: the entries, and a `local` round that is under way. Such a report costs its user when
   * it leaves the device, which the server may never hear of, so the round counts from its opening.
   */
  async charges(since: number, only?: 'scheduled'): Promise<LedgerEntry[]> {
    // Read first, so that a round which ends meanwhile is in the entries.
    const [open] = await this.unreleased(only);
    const entries = await this.entries(since, only);
    return open?.charge.events[0].kind === 'pure' ? withEntries(entries, [open]) : entries;
  }

  /** The entries that the run under way has yet to make, dated now, starting with its open round's. */
  async unreleased(only?: 'scheduled'): Promise<LedgerEntry[]> {
    const latest = await this.db
      .selectFrom('runs')
      .select(['run', 'round', 'phase', 'plan'])
      .orderBy('run', 'desc')
      .limit(1)
      .executeTakeFirst();
    if (latest?.phase !== 'open' && latest?.phase !== 'closing') return [];
    const plan: Plan = JSON.parse(latest.plan);
    if (only && isLive(plan)) return [];
    return plan.rounds
      .map((_, round) => unreleasedEntry({ run: latest.run, round }, plan, this.clock.now()))
      .slice(latest.round);
  }

  /** With `window`, only if that is the latest one that the round has released. */
  async noisySum(key: RoundKey, window?: number): Promise<Float64Array | undefined> {
    const row = await this.db
      .selectFrom('ledger')
      .select('noisy')
      .where((eb) => eb.and({ ...key, ...(window !== undefined && { windows: window + 1 }) }))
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
  await db.insertInto('ledger').values(rowOf(entry, noisy)).execute();
}

/** Each answer of a report is in one window's sum at most, so all of a round's `windows` together cost one report. */
export async function extendEntry(
  db: Database,
  entry: LedgerEntry,
  noisy: Float64Array,
  windows: number,
): Promise<void> {
  await db
    .insertInto('ledger')
    .values({ ...rowOf(entry, noisy), windows })
    .onConflict((conflict) =>
      conflict.columns(['run', 'round']).doUpdateSet((eb) => ({
        reports: eb('ledger.reports', '+', entry.reports),
        windows: eb('ledger.windows', '+', windows),
        released_at: entry.releasedAt,
        noisy: eb.ref('excluded.noisy'),
      })),
    )
    .execute();
}

function rowOf(
  { run, round, once, charge, reports, releasedAt }: LedgerEntry,
  noisy: Float64Array,
): Insertable<Tables['ledger']> {
  const row = { run, round, reports, once: Number(once), charge: JSON.stringify(charge), released_at: releasedAt };
  return { ...row, noisy: new Uint8Array(noisy.buffer) };
}

export function chargeUnreleased(db: Database, key: RoundKey, plan: Plan, releasedAt: number): Promise<void> {
  const [entry, noisy] = [unreleasedEntry(key, plan, releasedAt), new Float64Array(0)];
  return plan.windows ? extendEntry(db, entry, noisy, 0) : addEntry(db, entry, noisy);
}

function unreleasedEntry({ run, round }: RoundKey, { trust, once, rounds }: Plan, releasedAt: number): LedgerEntry {
  return { run, round, once, charge: chargeOf(trust, rounds[round]), reports: 0, releasedAt };
}

/** The entries, and those of `more` whose round is not among them. */
export function withEntries(entries: LedgerEntry[], more: LedgerEntry[]): LedgerEntry[] {
  const isNew = ({ run, round }: RoundKey): boolean => !entries.some((old) => old.run === run && old.round === round);
  return [...entries, ...more.filter(isNew)];
}

/** What the entries, and `planned` on top of them, can have cost one user. */
export function epsilonOf(entries: LedgerEntry[], delta: number, planned: PrivacyEvent[] = []): number {
  return epsilonSpent([...eventsOf(entries, delta), ...planned], delta);
}

/** The most that one user can have answered of these entries. */
export function eventsOf(entries: LedgerEntry[], delta: number): PrivacyEvent[] {
  const runs = new Map<number, LedgerEntry[]>();
  for (const entry of entries) runs.set(entry.run, [...(runs.get(entry.run) ?? []), entry]);
  return [...runs.values()].flatMap((own) => {
    return worstEvents(
      own[0].once,
      own.map(({ charge }) => charge.events),
      delta,
    );
  });
}
