import { randomBytes } from 'node:crypto';
import { DiskFullError, namingFullDisk } from '../disk-full.js';
import type { Database } from './schema.js';

/** Longer than the background work waits between tries, so that a write that keeps failing is not forgotten. */
const REMEMBERED_MILLISECONDS = 6000;
/** More than a report. A small write can succeed on a full disk, in room that the database already has. */
const TRIAL_BYTES = 2 ** 20;
/** A failing or read-only disk. Some providers also make PostgreSQL read-only when its disk is nearly full. */
const UNWRITABLE = /^(SQLITE_IOERR|SQLITE_READONLY|58030$|25006$)/;

/** Knows whether a database's writes are failing, which a read does not show. */
export class WriteWatch {
  private failure?: { error: unknown; at: number };
  private trial?: Promise<void>;

  constructor(private readonly place: string) {}

  /** Takes a statement's error, and gives the one to throw. */
  note(cause: unknown): unknown {
    const error = namingFullDisk(cause, this.place);
    if (error instanceof DiskFullError || UNWRITABLE.test((error as NodeJS.ErrnoException).code ?? ''))
      this.failure = { error, at: performance.now() };
    return error;
  }

  /** Rejects from a failed write until a trial succeeds. A server that is not ready gets no reports to try with. */
  async confirm(db: Database): Promise<void> {
    const { failure } = this;
    if (!failure) return;
    if (performance.now() - failure.at < REMEMBERED_MILLISECONDS) throw failure.error;
    await (this.trial ??= tryWriting(db).finally(() => (this.trial = undefined)));
    if (this.failure === failure) this.failure = undefined;
  }
}

/** Leaves no row. The bytes are random, since PostgreSQL would compress others. */
function tryWriting(database: Database): Promise<void> {
  const digest = `trial ${randomBytes(16).toString('hex')}`;
  return database.transaction().execute(async (db) => {
    await db
      .insertInto('models')
      .values({ digest, stored_at: 0, bytes: randomBytes(TRIAL_BYTES) })
      .execute();
    await db.deleteFrom('models').where('digest', '=', digest).execute();
  });
}
