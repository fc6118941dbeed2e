import { sql } from 'kysely';
import type { RoundCharge } from '../../shared/privacy/guarantee.js';
import { mergeTally } from '../../shared/privacy/tally.js';
import { migrate, type Database, type Phase } from './schema.js';
import { decryptTally, encryptTally } from './tally-cipher.js';

export interface RoundKey {
  run: number;
  round: number;
}

export interface StoredModel {
  digest: string;
  bytes: Uint8Array;
}

export interface StoredProgress {
  model: StoredModel;
  published?: StoredModel;
  memory: Uint8Array;
}

export interface SiteState extends RoundKey {
  sequence: number;
  serving: string;
  plan: string;
  phase: Phase;
  openedAt: number;
  model: string;
  note: string | null;
}

export interface PartialSum {
  tally: Float64Array;
  reports: number;
}

/** Everything that closing a round produces. It is committed whole or not at all. */
export interface Settlement {
  charge: RoundCharge;
  reports: number;
  noisy: Float64Array;
  next: (StoredProgress & { last: boolean }) | { failure: string };
}

export interface LedgerEntry extends RoundKey {
  charge: RoundCharge;
  reports: number;
  releasedAt: number;
}

/** All of the aggregator's state. Each method that changes it is one transaction. */
export class Store {
  private constructor(
    private readonly db: Database,
    private readonly tallyKey: Uint8Array,
  ) {}

  static async open(db: Database, tallyKey: Uint8Array): Promise<Store> {
    await migrate(db);
    return new Store(db, tallyKey);
  }

  close(): Promise<void> {
    return this.db.destroy();
  }

  /** Undefined until the first run starts. */
  async state(): Promise<SiteState | undefined> {
    return this.db
      .selectFrom(['runs', 'site'])
      .select([
        'sequence',
        'serving',
        'number as run',
        'plan',
        'round',
        'phase',
        'opened_at as openedAt',
        'model',
        'note',
      ])
      .$narrowType<{ serving: string }>()
      .orderBy('number', 'desc')
      .limit(1)
      .executeTakeFirst();
  }

  async startRun(
    run: number,
    plan: string,
    catalogue: Uint8Array,
    model: StoredModel,
    memory: Uint8Array,
  ): Promise<void> {
    await this.db.transaction().execute(async (db) => {
      const row = { number: run, plan, catalogue, memory, model: model.digest, round: 0, opened_at: Date.now() };
      await db
        .insertInto('runs')
        .values({ ...row, phase: 'open' })
        .execute();
      await publish(db, model);
    });
  }

  /**
   * Records the reports that are new and adds the sum that `sumOf` makes of them. Gives their ids, or undefined if
   * the round is not open.
   */
  async addReports(
    key: RoundKey,
    ids: string[],
    sumOf: (fresh: Set<string>) => PartialSum,
  ): Promise<Set<string> | undefined> {
    return this.db.transaction().execute(async (db) => {
      const open = await db
        .selectFrom('runs')
        .select('number')
        .where('number', '=', key.run)
        .where('round', '=', key.round)
        .where('phase', '=', 'open')
        .executeTakeFirst();
      if (!open) return undefined;
      const receipts = ids.map((report) => ({ ...key, report }));
      const inserted =
        ids.length === 0
          ? []
          : await db
              .insertInto('receipts')
              .values(receipts)
              .onConflict((conflict) => conflict.doNothing())
              .returning('report')
              .execute();
      const fresh = new Set(inserted.map(({ report }) => report));
      const sum = sumOf(fresh);
      const stored = await db
        .selectFrom('tallies')
        .select(['tally', 'reports'])
        .where((eb) => eb.and({ ...key }))
        .executeTakeFirst();
      if (stored) mergeTally(sum.tally, decryptTally(stored.tally, this.tallyKey));
      const row = { reports: sum.reports + (stored?.reports ?? 0), tally: encryptTally(sum.tally, this.tallyKey) };
      await db
        .insertInto('tallies')
        .values({ ...key, shard: 0, ...row })
        .onConflict((conflict) => conflict.columns(['run', 'round', 'shard']).doUpdateSet(row))
        .execute();
      return fresh;
    });
  }

  async reportCount(key: RoundKey): Promise<number> {
    const rows = await this.db
      .selectFrom('tallies')
      .select('reports')
      .where((eb) => eb.and({ ...key }))
      .execute();
    return rows.reduce((sum, { reports }) => sum + reports, 0);
  }

  /** Stops the round from taking reports, and gives what is needed to settle it. */
  async freeze(key: RoundKey): Promise<{ sums: PartialSum[]; catalogue: Uint8Array; memory: Uint8Array }> {
    await this.db
      .updateTable('runs')
      .set({ phase: 'closing' })
      .where('number', '=', key.run)
      .where('round', '=', key.round)
      .where('phase', '=', 'open')
      .execute();
    const rows = await this.db
      .selectFrom('tallies')
      .select(['tally', 'reports'])
      .where((eb) => eb.and({ ...key }))
      .execute();
    const run = await this.db
      .selectFrom('runs')
      .select(['catalogue', 'memory'])
      .where('number', '=', key.run)
      .executeTakeFirstOrThrow();
    return { ...run, sums: rows.map(({ tally, reports }) => ({ tally: decryptTally(tally, this.tallyKey), reports })) };
  }

  /** The ledger's key admits one entry for a round, so a second settlement of it fails whole and is never seen. */
  async settle(key: RoundKey, { charge, reports, noisy, next }: Settlement): Promise<void> {
    await this.db.transaction().execute(async (db) => {
      const entry = {
        charge: JSON.stringify(charge),
        reports,
        noisy: new Uint8Array(noisy.buffer),
        released_at: Date.now(),
      };
      await db
        .insertInto('ledger')
        .values({ ...key, ...entry })
        .execute();
      await db
        .deleteFrom('tallies')
        .where((eb) => eb.and({ ...key }))
        .execute();
      const run = db.updateTable('runs').where('number', '=', key.run);
      if ('failure' in next) {
        await run.set({ phase: 'failed', note: next.failure }).execute();
        return publish(db);
      }
      const phase = next.last ? 'finished' : 'open';
      await run
        .set({ phase, round: key.round + 1, opened_at: Date.now(), model: next.model.digest, memory: next.memory })
        .execute();
      if (next.published) await publish(db, next.model);
      return publish(db, next.published ?? next.model);
    });
    // The write-ahead log still holds the sum's earlier versions.
    await sql`PRAGMA wal_checkpoint(TRUNCATE)`.execute(this.db);
  }

  async model(digest: string): Promise<Uint8Array | undefined> {
    return (await this.db.selectFrom('models').select('bytes').where('digest', '=', digest).executeTakeFirst())?.bytes;
  }

  async ledger(): Promise<LedgerEntry[]> {
    const rows = await this.db
      .selectFrom('ledger')
      .select(['run', 'round', 'charge', 'reports', 'released_at as releasedAt'])
      .orderBy('run')
      .orderBy('round')
      .execute();
    return rows.map((row) => ({ ...row, charge: JSON.parse(row.charge) }));
  }
}

async function publish(db: Database, model?: StoredModel): Promise<void> {
  if (model)
    await db
      .insertInto('models')
      .values(model)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  const { sequence } = await db.selectFrom('site').select('sequence').executeTakeFirstOrThrow();
  await db
    .updateTable('site')
    .set({ sequence: Math.max(sequence + 1, Date.now()), serving: model?.digest })
    .execute();
}
