import { sql } from 'kysely';
import { DAY_MILLISECONDS, FULL_WEIGHT } from '@hushrec/shared/privacy';
import type { Clock } from './clock.js';
import type { Engine } from './engine.js';
import {
  type Added,
  countedWeight,
  type GuestCaps,
  guestRefusal,
  type GuestRefusal,
  type Source,
} from './guest-caps.js';
import type { GuestKeys, Hash } from './guest-keys.js';
import type { Database, Tables } from './schema.js';
import { deleteInSteps } from './steps.js';

/** Two weeks, like the counts of refusals. */
const DAYS_KEPT = 14;
const HASHES_PRUNED_AT_ONCE = 500;
/** A request that began before midnight can write after it, and PostgreSQL keeps a deleted row for such a one. */
const SWEEPING_MILLISECONDS = 60_000;

interface Sent {
  voter: string;
  weight: number;
  /** Missing if the report is an account's. */
  guest?: Source;
}

/** The caps as they stand for one group of reports. Both steps run inside the transaction that admits it. */
export interface GuestFilter {
  /** Says which guests find no room, and keeps other groups out until the transaction has ended. */
  refusals(db: Database, run: number, reports: Sent[]): Promise<Map<Sent, GuestRefusal>>;
  /** For the reports that are new to the round. A revision adds no weight, wherever it comes from. */
  count(db: Database, reports: Sent[]): Promise<void>;
}

/** The weight that each address, all guests and all accounts have added in a day. */
export class Guests {
  private swept?: { day: number; at: number; scrubsAgain: boolean };

  constructor(
    private readonly engine: Engine,
    private readonly clock: Clock,
    private readonly keys: GuestKeys,
  ) {}

  /**
   * The cap that leaves this guest no room for a full report, if any. It changes nothing. What is left below that is
   * kept for devices that have paid already, and telling it would show a visitor the weights of their neighbours.
   */
  async refusalOf(source: Source, caps: GuestCaps): Promise<GuestRefusal | undefined> {
    const { db } = this.engine;
    const day = this.today();
    const hash = await this.keys.find(day);
    const weights = await weightsOf(db, day, hash ? hashesOf(source, hash) : []);
    const [address = 0, network = 0] = hash ? hashesOf(source, hash).map((each) => weights.get(each)) : [];
    return guestRefusal(caps, { address, network, ...(await totalsOf(db, day)) }, FULL_WEIGHT);
  }

  async filter(caps: GuestCaps): Promise<GuestFilter> {
    const day = this.today();
    const hash = await this.keys.of(day);
    return {
      refusals: async (db, run, reports) => {
        await this.lockDay(db, day);
        const guests = reports.filter((report): report is Required<Sent> => report.guest !== undefined);
        const known = await votersIn(db, run, guests);
        const sources = guests.flatMap(({ voter, guest }) => (known.has(voter) ? [] : hashesOf(guest, hash)));
        const [weights, totals] = [await weightsOf(db, day, sources), await totalsOf(db, day)];
        const refusals = new Map<Sent, GuestRefusal>();
        for (const report of guests) {
          if (known.has(report.voter)) continue;
          const [address = 0, network = 0] = hashesOf(report.guest, hash).map((each) => weights.get(each));
          const refusal = guestRefusal(caps, { address, network, ...totals }, report.weight);
          if (refusal) refusals.set(report, refusal);
          else {
            known.add(report.voter);
            addTo(weights, report, hash);
            totals.guests += report.weight;
          }
        }
        return refusals;
      },
      count: (db, reports) => count(db, day, hash, reports),
    };
  }

  /** The days that had any report, oldest first. */
  days(): Promise<Tables['guest_days'][]> {
    const today = this.today();
    const days = this.engine.db.selectFrom('guest_days').selectAll().orderBy('day');
    return days
      .where('day', '>', today - DAYS_KEPT)
      .where('day', '<=', today)
      .execute();
  }

  /** Destroys what a past day has left, even if guests are no longer taken. Most passes ask the database nothing. */
  async tend(): Promise<void> {
    const { engine, swept } = this;
    const [day, at] = [this.today(), performance.now()];
    if (swept?.day === day && at - swept.at < SWEEPING_MILLISECONDS) return;
    const hadKeys = await this.keys.destroyOthers(day);
    if (hadKeys || swept?.scrubsAgain) await engine.scrub();
    if (hadKeys)
      await engine.db
        .deleteFrom('guest_days')
        .where('day', '<=', day - DAYS_KEPT)
        .execute();
    await deleteInSteps(engine, () => this.prune(day));
    this.swept = { day, at, scrubsAgain: hadKeys };
  }

  /** By the calendar, so that a key is destroyed in time after an outage too. A wrong clock only renews the caps. */
  private today(): number {
    return Math.floor(this.clock.date() / DAY_MILLISECONDS);
  }

  private async lockDay(db: Database, day: number): Promise<void> {
    await db
      .insertInto('guest_days')
      .values({ day, guests: 0, accounts: 0 })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    if (this.engine.kind === 'postgres')
      await db.selectFrom('guest_days').select('day').where('day', '=', day).forUpdate().execute();
  }

  /** Deletes some hashes of earlier days, and says whether more may be left. */
  private async prune(today: number): Promise<boolean> {
    const { db, kind } = this.engine;
    const some = db.selectFrom('guest_weights').select(['day', 'source']).where('day', '<', today);
    if (!(await some.limit(1).executeTakeFirst())) return false;
    const free = (kind === 'postgres' ? some.forUpdate().skipLocked() : some).limit(HASHES_PRUNED_AT_ONCE);
    const { numDeletedRows } = await db
      .deleteFrom('guest_weights')
      .where(sql<boolean>`(day, source) in ${free}`)
      .executeTakeFirst();
    return numDeletedRows >= HASHES_PRUNED_AT_ONCE;
  }
}

function hashesOf({ address, network }: Source, hash: Hash): string[] {
  return [hash(`address ${address}`), hash(`network ${network}`)];
}

function addTo(weights: Map<string, number>, { guest, weight }: Sent, hash: Hash): void {
  for (const source of guest ? hashesOf(guest, hash) : [])
    weights.set(source, (weights.get(source) ?? 0) + countedWeight(weight));
}

/** Those of the reports' voters that have a report in the run. */
async function votersIn(db: Database, run: number, reports: Sent[]): Promise<Set<string>> {
  const voters = reports.map(({ voter }) => voter);
  const rows = db.selectFrom('live_reports').select('account').where('run', '=', run).where('account', 'in', voters);
  return new Set(voters.length === 0 ? [] : (await rows.execute()).map(({ account }) => account));
}

async function weightsOf(db: Database, day: number, sources: string[]): Promise<Map<string, number>> {
  const rows = db.selectFrom('guest_weights').selectAll().where('day', '=', day).where('source', 'in', sources);
  return new Map(sources.length === 0 ? [] : (await rows.execute()).map(({ source, weight }) => [source, weight]));
}

/** Yesterday's accounts count, or guests would be held back every morning until the accounts had come. */
async function totalsOf(db: Database, day: number): Promise<Pick<Added, 'guests' | 'accounts'>> {
  const rows = await db
    .selectFrom('guest_days')
    .selectAll()
    .where('day', 'in', [day - 1, day])
    .execute();
  return {
    guests: rows.find((row) => row.day === day)?.guests ?? 0,
    accounts: Math.max(0, ...rows.map(({ accounts }) => accounts)),
  };
}

async function count(db: Database, day: number, hash: Hash, reports: Sent[]): Promise<void> {
  if (reports.length === 0) return;
  const [weights, totals] = [new Map<string, number>(), { guests: 0, accounts: 0 }];
  for (const report of reports) {
    addTo(weights, report, hash);
    totals[report.guest ? 'guests' : 'accounts'] += report.weight;
  }
  await db
    .updateTable('guest_days')
    .set((eb) => ({ guests: eb('guests', '+', totals.guests), accounts: eb('accounts', '+', totals.accounts) }))
    .where('day', '=', day)
    .execute();
  if (weights.size === 0) return;
  await db
    .insertInto('guest_weights')
    .values([...weights].map(([source, weight]) => ({ day, source, weight })))
    .onConflict((conflict) =>
      conflict
        .columns(['day', 'source'])
        .doUpdateSet((eb) => ({ weight: eb('guest_weights.weight', '+', eb.ref('excluded.weight')) })),
    )
    .execute();
}
