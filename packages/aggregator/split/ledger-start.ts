import { existsSync } from 'node:fs';
import { beginLedger, lockLedgerRecord } from '../store/helper-ledger.js';
import type { Engine } from '../store/engine.js';
import { ledgerError } from './ledger-faults.js';
import { LedgerGuard } from './ledger-guard.js';
import { claimFirstStart, MARKER, readMarker } from './marker.js';

/** Opening a SQLite file creates it, and an empty one would be in the way of the real one. */
export async function demandLedgerFile(folder: string, file: string): Promise<void> {
  const marker = await readMarker(folder);
  if (typeof marker === 'object' && marker.ledger && !existsSync(file)) throw ledgerError('empty', folder);
}

/** Gives the database a ledger's id if this is the helper's first start. Throws if it is not safe to serve from. */
export async function openLedger(
  folder: string,
  engine: Engine,
  warn: (message: string) => void,
): Promise<LedgerGuard> {
  await engine.db.transaction().execute(async (db) => {
    const { id, isOriginal: wasUpgraded, progress } = await lockLedgerRecord(db);
    if (id !== null) return;
    const marker = await readMarker(folder);
    if (marker === 'damaged') throw ledgerError('marker-damaged', folder);
    if (marker !== 'missing' && marker.ledger) throw ledgerError(progress === 0 ? 'empty' : 'another', folder);
    // Runs with no ledger's id, and not from an earlier release: a backup's file, put where the database was.
    if (progress > 0 && !wasUpgraded) throw ledgerError('moved', folder);
    const isOriginal = wasUpgraded || (marker !== 'missing' && (await claimFirstStart(folder, marker)));
    if (!isOriginal)
      warn(
        `These keys may have been used with another database: ${MARKER} is missing, a copy or read-only. The helper begins a new ledger, and serves only plans that name it. If it has served before, stop it and run: hushrec recover ${folder}`,
      );
    await beginLedger(engine, db, { isOriginal, predecessors: [] });
  });
  const guard = new LedgerGuard(folder, engine, warn);
  await guard.confirm();
  return guard;
}
