import { Kysely, PostgresAdapter, PostgresDialect, sql, type DialectAdapter } from 'kysely';
import { POSTGRES_DATA } from './postgres-faults.js';
import { withLease } from './postgres-lease.js';
import { WatchedPool } from './postgres-pool.js';
import type { Tables } from './schema.js';
import type { Engine } from './engine.js';
import { WriteWatch } from './write-watch.js';

// A pooler may run each transaction in another session, so nothing here sets, locks or prepares anything beyond one.

/** A backup's reads wait for its disk. It blocks no writer meanwhile. */
const SNAPSHOT_IDLE_MILLISECONDS = 600_000;

export function openPostgres(connectionString: string): Omit<Engine, 'now'> {
  const writes = new WriteWatch(POSTGRES_DATA);
  const db = new Kysely<Tables>({
    dialect: new SessionlessDialect({ pool: new WatchedPool(connectionString, writes) }),
  });
  return {
    db,
    kind: 'postgres',
    writes,
    exclusively: (work) => withLease(db, work),
    snapshot: (read) =>
      db
        .transaction()
        .setIsolationLevel('repeatable read')
        .setAccessMode('read only')
        .execute(async (from) => {
          await sql`set local idle_in_transaction_session_timeout = ${sql.lit(SNAPSHOT_IDLE_MILLISECONDS)}`.execute(
            from,
          );
          return read(from);
        }),
    async scrub() {
      await sql`vacuum tallies, outbox`.execute(db);
      // A plain vacuum leaves a row's bytes in its page. These tables are small enough to write anew, unless a dump holds them.
      await sql`vacuum (full, skip_locked) sealing_keys, guest_keys`.execute(db);
    },
  };
}

class SessionlessDialect extends PostgresDialect {
  override createAdapter(): DialectAdapter {
    return new SessionlessAdapter();
  }
}

/** Kysely's migration lock is a session's. `migrate` takes a transaction's in its place. */
class SessionlessAdapter extends PostgresAdapter {
  override async acquireMigrationLock(): Promise<void> {}
  override async releaseMigrationLock(): Promise<void> {}
}
