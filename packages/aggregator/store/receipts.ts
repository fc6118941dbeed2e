import { type Admission, type Destination, holdingRound, type Receipt } from './admission.js';
import type { Database, RoundKey } from './schema.js';
import type { Engine } from './engine.js';

const RECEIPTS_PRUNED_AT_ONCE = 200;

/** What a scheduled round holds, and any round at a helper: one report for each voter in all its windows, never replaced. */
export class Receipts {
  constructor(private readonly engine: Engine) {}

  /** One transaction records the receipts that are new and stores their reports. Of copies in a group, the first counts. */
  admit<R extends Receipt>(key: RoundKey, reports: R[], destination: Destination<R>): Promise<Admission[]> {
    const firstOf = new Map(reports.toReversed().map((copy) => [copy.report, copy]));
    const unique = reports.filter((copy) => firstOf.get(copy.report) === copy);
    return holdingRound(this.engine, key, async (db, gate) => {
      const fresh = await record(db, key, gate ? unique : []);
      if (gate) {
        const move = { from: gate.open, to: gate.open };
        for (const receipt of unique) if (fresh.has(receipt.report)) destination.take(receipt, move);
        await destination.store(db);
      }
      const rest = [...firstOf.keys()].filter((report) => !fresh.has(report));
      const earlier = await known(db, key, rest);
      return reports.map((copy) => {
        if (fresh.has(copy.report)) return firstOf.get(copy.report) === copy ? 'accepted' : 'duplicate';
        return earlier.has(copy.report) ? 'duplicate' : gate ? 'account-answered' : 'round-closed';
      });
    });
  }

  async has(key: RoundKey, report: string): Promise<boolean> {
    return (await this.among(key, [report])).size > 0;
  }

  /** Those of the reports that have a receipt. */
  among(key: RoundKey, reports: string[]): Promise<Set<string>> {
    return known(this.engine.db, key, reports);
  }

  /** Whether `admit` would refuse a new report of this voter's. A report has its receipt while it waits in the outbox too. */
  async hasVoter(voter: string): Promise<boolean> {
    const receipt = this.engine.db.selectFrom('receipts').select('voter').where('voter', '=', voter);
    return (await receipt.executeTakeFirst()) !== undefined;
  }

  /** Deletes some receipts from before the given round, and says whether more may be left. */
  async prune(before: RoundKey): Promise<boolean> {
    const { db } = this.engine;
    const old = db
      .selectFrom('receipts')
      .select('voter')
      .where((eb) => eb(eb.refTuple('run', 'round'), '<', eb.tuple(before.run, before.round)))
      .orderBy('run')
      .orderBy('round')
      .limit(RECEIPTS_PRUNED_AT_ONCE);
    const { numDeletedRows } = await db.deleteFrom('receipts').where('voter', 'in', old).executeTakeFirst();
    return numDeletedRows >= RECEIPTS_PRUNED_AT_ONCE;
  }
}

/** Gives the reports whose receipts are new. */
async function record(db: Database, key: RoundKey, receipts: Receipt[]): Promise<Set<string>> {
  if (receipts.length === 0) return new Set();
  // One order for all replicas, so that two groups with the same reports do not wait on each other in a circle.
  const rows = receipts
    .map(({ report, voter }) => ({ ...key, report, voter }))
    .sort((a, b) => (a.voter < b.voter ? -1 : 1));
  const inserted = await db
    .insertInto('receipts')
    .values(rows)
    .onConflict((conflict) => conflict.doNothing())
    .returning('report')
    .execute();
  return new Set(inserted.map(({ report }) => report));
}

async function known(db: Database, key: RoundKey, reports: string[]): Promise<Set<string>> {
  if (reports.length === 0) return new Set();
  const rows = await db
    .selectFrom('receipts')
    .select('report')
    .where((eb) => eb.and({ ...key }))
    .where('report', 'in', reports)
    .execute();
  return new Set(rows.map(({ report }) => report));
}
