import { randomInt } from 'node:crypto';
import { InputError } from '@hushrec/shared/errors';
import { mergeTally, type PartialSum } from '@hushrec/shared/privacy';
import { decrypt, encrypt } from '../cipher.js';
import type { Admission, Receipt } from './admission.js';
import type { Receipts } from './receipts.js';
import { NOTHING, type Database, type RoundKey } from './schema.js';
import type { Engine } from './engine.js';

/** Replicas add to different rows, so that they seldom wait for each other. */
const SHARDS = 8;

/**
 * A database's log keeps old versions of a row, and two versions of an un-noised sum differ by single contributions.
 * So sums are stored under a key that the database never sees.
 */
export class Sums {
  private readonly shard: number;

  constructor(
    private readonly engine: Engine,
    private readonly receipts: Receipts,
    private readonly tallyKey: Uint8Array,
  ) {
    this.shard = engine.kind === 'postgres' ? randomInt(SHARDS) : 0;
  }

  /** In one transaction, records the receipts that are new and adds the sum that `sumOf` makes of their reports. */
  add(key: RoundKey, receipts: Receipt[], sumOf: (fresh: string[]) => PartialSum): Promise<Admission[]> {
    const fresh: string[] = [];
    let { round } = key;
    return this.receipts.admit(key, receipts, {
      take({ report }, { to }) {
        fresh.push(report);
        round = to;
        return NOTHING;
      },
      store: (db) => this.addToShard(db, { ...key, round }, sumOf(fresh)),
    });
  }

  /** Without a `round`, in all the run's sums. */
  async count(key: { run: number; round?: number }): Promise<number> {
    const rows = await this.engine.db
      .selectFrom('tallies')
      .select('reports')
      .where((eb) => eb.and({ ...key }))
      .execute();
    return rows.reduce((sum, { reports }) => sum + reports, 0);
  }

  async shards(key: RoundKey, db = this.engine.db): Promise<PartialSum[]> {
    const rows = await db
      .selectFrom('tallies')
      .select(['tally', 'reports'])
      .where((eb) => eb.and({ ...key }))
      .execute();
    return rows.map(({ tally, reports }) => ({ tally: decryptTally(tally, this.tallyKey), reports }));
  }

  async addToShard(
    db: Database,
    round: RoundKey,
    { tally, reports, modulus }: PartialSum,
    isChanged = false,
  ): Promise<void> {
    // Even a revision that changes nothing is written, or the database's log would show that it did not.
    if (reports === 0 && !isChanged) return;
    const key = { ...round, shard: this.shard };
    await db
      .insertInto('tallies')
      .values({ ...key, reports: 0, tally: new Uint8Array(0) })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    const row = db
      .selectFrom('tallies')
      .select(['tally', 'reports'])
      .where((eb) => eb.and(key));
    // A SQLite transaction has the whole file to itself already.
    const stored = await (this.engine.kind === 'postgres' ? row.forUpdate() : row).executeTakeFirstOrThrow();
    if (stored.tally.length > 0) mergeTally(tally, decryptTally(stored.tally, this.tallyKey), modulus);
    await db
      .updateTable('tallies')
      .set({ tally: encrypt(tally, this.tallyKey), reports: stored.reports + reports })
      .where((eb) => eb.and(key))
      .execute();
  }
}

export function opened(stored: Uint8Array, key: Uint8Array): Uint8Array {
  const plain = decrypt(stored, key);
  if (plain) return plain;
  throw new InputError(
    "The open round's sum cannot be decrypted with this keys.json. Use the keys.json that the database was made with.",
  );
}

function decryptTally(stored: Uint8Array, key: Uint8Array): Float64Array {
  return new Float64Array(new Uint8Array(opened(stored, key)).buffer);
}
