import type { Database, RoundKey, WindowState } from './schema.js';
import type { Engine } from './engine.js';
import type { GuestRefusal } from './guest-caps.js';

export interface Receipt {
  report: string;
  /** A keyed hash. A round takes one report from each. */
  voter: string;
}

/** `duplicate` is in the sum from an earlier try, or has been revised since. The later ones are not in it. */
export type Admission =
  'accepted' | 'duplicate' | 'account-answered' | 'account-spent' | GuestRefusal | 'bad-revision' | 'round-closed';

/** The `round` of the sum that a report goes `to`, and of the one that held its forerunner. They differ between windows. */
export interface Move {
  from: number;
  to: number;
}

/** Where the admitted reports of one group go. Both steps run inside the transaction that admits them. */
export interface Destination<R> {
  /** Gives what to keep for a later revision. Undefined if the report cannot replace the one that left `kept`. */
  take(report: R, move: Move, kept?: Uint8Array): Uint8Array | undefined;
  /** Stores what has been taken. */
  store(db: Database): Promise<void>;
}

/** The sums that can change, each by its `round`: the one that takes arrivals, and a window that only takes revisions. */
export interface Gate {
  open: number;
  closed?: number;
  /** The round has ended, so the next one may be taking reports too. */
  isLate: boolean;
}

/** One transaction. It has a gate if the round takes reports, and then nothing is frozen until the work has ended. */
export function holdingRound<T>(
  engine: Engine,
  { run, round }: RoundKey,
  work: (db: Database, gate?: Gate) => Promise<T>,
): Promise<T> {
  return engine.db.transaction().execute(async (db) => {
    const row = db.selectFrom('runs').select(['round', 'phase']).where('run', '=', run);
    const stage = await (engine.kind === 'postgres' ? row.forShare() : row).executeTakeFirst();
    const windows = await db.selectFrom('windows').select(['number', 'state']).where('run', '=', run).execute();
    const isOpen = stage?.phase === 'open' && stage.round === round;
    const numberOf = (wanted: WindowState): number | undefined => windows.find(({ state }) => state === wanted)?.number;
    const open = numberOf('open') ?? (isOpen ? round : undefined);
    return work(db, open === undefined ? undefined : { open, closed: numberOf('closed'), isLate: !isOpen });
  });
}

/** Waits for the groups that are being committed to the run, and keeps others out until the transaction `db` has ended. */
export async function lockRun({ kind }: Engine, db: Database, run: number): Promise<void> {
  // A SQLite transaction has the whole file to itself already.
  if (kind === 'postgres') await db.selectFrom('runs').select('run').where('run', '=', run).forUpdate().execute();
}
