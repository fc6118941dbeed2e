import { randomBytes } from 'node:crypto';
import { placeOf } from './place.js';
import type { Database } from './schema.js';
import type { Engine } from './engine.js';

/** More than the rounds or windows of any plan, so that a run and its releases make one rising number. */
const STEPS_A_RUN = 1000;

/** What a helper's database says of itself. */
export interface LedgerRecord {
  /** Null until a helper has started on it. */
  id: string | null;
  /** Whether no ledger came before it under these keys. Only that one serves plans that name none. */
  isOriginal: boolean;
  place: string;
  /** The ledgers that it has replaced. */
  predecessors: string[];
  /** Whether a marker has been written for it, so that a missing one is not put down to a crash. */
  isMarked: boolean;
  /** 0 with no run. It rises with each run and each release, and pruning never lowers it. */
  progress: number;
}

export async function readLedgerRecord(db: Database): Promise<LedgerRecord> {
  const row = await db.selectFrom('helper_ledger').selectAll().executeTakeFirstOrThrow();
  const latest = await db
    .selectFrom('runs')
    .select(['run', 'round'])
    .select((eb) =>
      eb.selectFrom('ledger').select('windows').whereRef('ledger.run', '=', 'runs.run').limit(1).as('windows'),
    )
    .orderBy('run', 'desc')
    .limit(1)
    .executeTakeFirst();
  return {
    id: row.ledger,
    isOriginal: row.original === 1,
    place: row.place,
    predecessors: JSON.parse(row.predecessors),
    isMarked: row.marked === 1,
    progress: latest ? latest.run * STEPS_A_RUN + latest.round + (latest.windows ?? 0) : 0,
  };
}

/** Other replicas wait here until the transaction `db` has ended. */
export async function lockLedgerRecord(db: Database): Promise<LedgerRecord> {
  await db.updateTable('helper_ledger').set({ id: 1 }).execute();
  return readLedgerRecord(db);
}

/** Makes the database a new ledger, in the place where it is now. */
export async function beginLedger(
  engine: Engine,
  db: Database,
  { isOriginal, predecessors }: Pick<LedgerRecord, 'isOriginal' | 'predecessors'>,
): Promise<void> {
  await db
    .updateTable('helper_ledger')
    .set({
      ledger: randomBytes(16).toString('hex'),
      original: Number(isOriginal),
      place: await placeOf(engine, db),
      predecessors: JSON.stringify(predecessors),
      marked: 0,
    })
    .execute();
}

export async function setMarked(db: Database, id: string): Promise<void> {
  await db.updateTable('helper_ledger').set({ marked: 1 }).where('ledger', '=', id).execute();
}
