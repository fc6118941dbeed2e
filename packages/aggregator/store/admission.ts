import type { Database, RoundKey } from './schema.js';
import type { Engine } from './engine.js';

export interface Receipt {
  report: string;
  /** A keyed hash. A round takes one report from each. */
  voter: string;
}

/** `duplicate` is in the sum from an earlier try, or has been revised since. The later ones are not in it. */
export type Admission =
  'accepted' | 'duplicate' | 'account-answered' | 'account-spent' | 'bad-revision' | 'round-closed';

/** Where the admitted reports of one group go. Both steps run inside the transaction that admits them. */
export interface Destination<R> {
  /** Gives what to keep for a later revision. Undefined if the report cannot replace the one that left `kept`. */
  take(report: R, kept?: Uint8Array): Uint8Array | undefined;
  /** Stores what has been taken. */
  store(db: Database): Promise<void>;
}

/** One transaction. If the round is open, it cannot be frozen until the work has ended. */
export function holdingRound<T>(
  engine: Engine,
  key: RoundKey,
  work: (db: Database, isOpen: boolean) => Promise<T>,
): Promise<T> {
  return engine.db.transaction().execute(async (db) => {
    const gate = db
      .selectFrom('runs')
      .select('run')
      .where((eb) => eb.and({ ...key, phase: 'open' }));
    return work(db, (await (engine.kind === 'postgres' ? gate.forShare() : gate).executeTakeFirst()) !== undefined);
  });
}
