import { restore, writeOff } from '../store/backup.js';
import { beginLedger, lockLedgerRecord } from '../store/helper-ledger.js';
import type { Database } from '../store/schema.js';
import type { Engine } from '../store/engine.js';
import { LedgerGuard } from './ledger-guard.js';
import { readMarker } from './marker.js';

export interface Recovery {
  folder: string;
  engine: Engine;
  /** The operator knows that the database lacks no run, so the budget need not be held. */
  noLaterRuns: boolean;
  warn(message: string): void;
}

/** Takes the database as it is for a new ledger. No plan so far names that, so none can be released again. */
export async function recoverHelper(recovery: Recovery): Promise<void> {
  const { folder, engine, noLaterRuns, warn } = recovery;
  await engine.db.transaction().execute(async (db) => {
    await beginSuccessor(recovery, db);
    await writeOff(db, 'The helper began a new ledger during this run.', noLaterRuns);
  });
  await new LedgerGuard(folder, engine, warn).confirm();
}

export async function restoreHelper(backup: string, recovery: Recovery): Promise<void> {
  const { folder, engine, noLaterRuns, warn } = recovery;
  await restore(backup, engine, noLaterRuns, (db) => beginSuccessor(recovery, db));
  await new LedgerGuard(folder, engine, warn).confirm();
}

/** It lists the ledgers that it replaces, so that replicas whose markers name one of them follow by themselves. */
async function beginSuccessor({ folder, engine }: Recovery, db: Database): Promise<void> {
  const { id, predecessors } = await lockLedgerRecord(db);
  const marker = await readMarker(folder);
  const known = [...predecessors, id, typeof marker === 'object' ? marker.ledger?.id : undefined];
  const replaced = new Set(known.filter((each) => typeof each === 'string'));
  await beginLedger(engine, db, { isOriginal: false, predecessors: [...replaced] });
}
