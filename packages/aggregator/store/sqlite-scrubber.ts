import { sql } from 'kysely';
import type { Database } from './schema.js';

/** How soon the log is emptied after a backup has ended. */
const RETRY_MILLISECONDS = 1000;

/**
 * Empties the write-ahead log, which holds earlier versions of every row. A backup's reader prevents that, and waiting
 * for it would stall the whole process, so it is tried again until it succeeds.
 */
export class Scrubber {
  private retry?: NodeJS.Timeout;

  constructor(private readonly db: Database) {}

  async scrub(): Promise<void> {
    this.stop();
    // Set first, so that a full disk, which fails the checkpoint, also leads to another try.
    this.retry = setTimeout(() => this.scrub().catch(() => {}), RETRY_MILLISECONDS).unref();
    const { rows } = await sql<{ busy: number }>`PRAGMA wal_checkpoint(TRUNCATE)`.execute(this.db);
    if (!rows[0].busy) this.stop();
  }

  stop(): void {
    clearTimeout(this.retry);
    this.retry = undefined;
  }
}
