import { existsSync } from 'node:fs';
import { InputError } from '@hushrec/shared/errors';
import { newQueue } from '@hushrec/shared/queue';
import type { Engine } from '../store/engine.js';
import {
  beginLedger,
  type LedgerRecord,
  lockLedgerRecord,
  readLedgerRecord,
  setMarked,
} from '../store/helper-ledger.js';
import { isAt, isHardLinked } from '../store/place.js';
import type { LedgerIdentity } from './helper-policy.js';
import { ledgerError, type LedgerFault } from './ledger-faults.js';
import { claimFirstStart, type Mark, MARKER, type Marker, readMarker, writeMarker } from './marker.js';

const READ_ONLY_CODES = ['EROFS', 'EACCES', 'EPERM'];

/** Makes sure that the database is the only one with its ledger's id, and that it has forgotten nothing. */
export class LedgerGuard {
  /** The marker again, in memory, for a folder that is read-only or is put back while the helper runs. */
  private seen?: Mark;
  /** A ledger that was once behind stays so, even when another replica's work brings it level. */
  private rolledBack?: string;
  private isReadOnly = false;
  private readonly inTurn = newQueue();

  constructor(
    private readonly folder: string,
    private readonly engine: Engine,
    private readonly warn: (message: string) => void,
  ) {}

  /** Throws unless the ledger is sound. When it returns, the marker covers all that was committed before the call. */
  confirm(): Promise<LedgerIdentity> {
    return this.inTurn(() => this.confirmAlone());
  }

  /** Throws unless the ledger is sound, and writes nothing. */
  async inspect(): Promise<{ id: string; record: LedgerRecord; written?: Marker }> {
    // The marker first, or another replica's release in between would make the database seem behind it.
    const marker = await readMarker(this.folder);
    const record = await readLedgerRecord(this.engine.db);
    const { id } = record;
    if (id === null) throw ledgerError('empty', this.folder);
    if (await isHardLinked(this.engine)) {
      throw new InputError(
        `The database in ${this.folder} has a second name, a hard link, under which a round could be released again. Delete the other name, and start the helper again.`,
      );
    }
    const written = typeof marker === 'object' ? marker : undefined;
    const fault =
      (id === this.rolledBack ? 'behind' : undefined) ??
      shortfall(record, this.seen) ??
      shortfall(record, written?.ledger) ??
      ((await isAt(this.engine, record.place)) ? this.markerFault(marker, record) : 'moved');
    if (fault === 'behind') this.rolledBack = id;
    if (fault) throw ledgerError(fault, this.folder);
    return { id, record, written };
  }

  private async confirmAlone(): Promise<LedgerIdentity> {
    const { id, record, written } = await this.inspect();
    const { isOriginal, progress } = record;
    this.seen = { id, progress };
    if (written?.ledger?.id !== id || written.ledger.progress < progress) await this.write(this.seen);
    if (!record.isMarked) await setMarked(this.engine.db, id);
    return { id, isOriginal };
  }

  private markerFault(marker: Marker | 'missing' | 'damaged', { isMarked }: LedgerRecord): LedgerFault | undefined {
    if (!isMarked) return undefined;
    if (marker === 'damaged') return 'marker-damaged';
    // Replicas of one PostgreSQL database run from copies of the folder.
    if (this.engine.kind === 'postgres') return undefined;
    if (marker === 'missing') return 'marker-missing';
    return marker.isCopy || !marker.ledger ? 'marker-copied' : undefined;
  }

  private async write(mark: Mark): Promise<void> {
    if (this.isReadOnly) return;
    await writeMarker(this.folder, mark).catch((error: NodeJS.ErrnoException) => {
      if (this.engine.kind === 'sqlite' || !READ_ONLY_CODES.includes(error.code ?? '')) throw error;
      this.isReadOnly = true;
      this.warn(
        `Cannot write ${MARKER} (${error.code}), so the helper will not notice if its database is rolled back while it is stopped. Make ${this.folder} writable to turn that check on.`,
      );
    });
  }
}

function shortfall({ id, progress, predecessors }: LedgerRecord, mark?: Mark | null): LedgerFault | undefined {
  if (!mark || predecessors.includes(mark.id)) return undefined;
  if (mark.id !== id) return 'another';
  return progress < mark.progress ? 'behind' : undefined;
}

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
