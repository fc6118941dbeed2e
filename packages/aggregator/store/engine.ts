import type { Database } from './schema.js';
import type { WriteWatch } from './write-watch.js';

/** Called first in a transaction. It throws if the lease has run out, and otherwise lets no later holder overtake it. */
export type Lease = (transaction: Database) => Promise<void>;

/** What differs between SQLite and PostgreSQL. */
export interface Engine {
  db: Database;
  kind: 'sqlite' | 'postgres';
  /** SQLite's file. */
  file?: string;
  writes: WriteWatch;
  /** The server's time, from its `Clock`. */
  now(): number;
  /** Does the work unless another replica holds the lease. That runs out if its holder freezes, which may wake later. */
  exclusively(work: (lease: Lease) => Promise<void>): Promise<void>;
  /** Reads from one state of the database, and blocks no writer. */
  snapshot<T>(read: (db: Database) => Promise<T>): Promise<T>;
  /** Clears what deleted rows have left in the engine's files, as far as the engine allows. */
  scrub(): Promise<void>;
}
