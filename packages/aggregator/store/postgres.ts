import { Kysely, PostgresDialect, sql } from 'kysely';
import pg from 'pg';
import type { Engine, Tables } from './schema.js';

/** Any number will do, as long as every replica uses the same. */
const CLOSER_LOCK = 0x68757368;

export function openPostgres(connectionString: string): Omit<Engine, 'now'> {
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const pool = new pg.Pool({
    connectionString,
    types,
    connectionTimeoutMillis: 5000,
    query_timeout: 60_000,
    keepAlive: true,
    // A replica that freezes must not hold a round open for the others.
    idle_in_transaction_session_timeout: 30_000,
  });
  // A lost connection also fails the query that was using it, which is where it gets reported.
  pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
  const db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) });
  return {
    db,
    kind: 'postgres',
    exclusively: (work) =>
      db.connection().execute(async (connection) => {
        const { rows } = await sql<{ held: boolean }>`select pg_try_advisory_lock(${CLOSER_LOCK}) as held`.execute(
          connection,
        );
        if (rows[0].held)
          await work().finally(() => sql`select pg_advisory_unlock(${CLOSER_LOCK})`.execute(connection));
      }),
    scrub: async () => void (await sql`vacuum tallies`.execute(db)),
  };
}
