import { sql } from 'kysely';
import type { Database } from './schema.js';
import type { Lease } from './engine.js';

// The lease is a lock in a transaction of its own, which PostgreSQL ends once it has been idle for the lease's length.
// So it runs on the database's clock, ends at once with a killed holder, and passes through any pooler. Its statements
// have no parameters: those would keep a snapshot open, and with it the deleted sums that a vacuum should clear.

/** Earlier releases take this key for a session, so their replicas and this one's exclude each other. */
const CLOSER_LOCK = sql.lit(0x68757368);
/** Marks the transactions that write under a lease, so that the next holder can end any that are left. */
const FENCE_LOCK = sql.lit(0x68757369);
/** How long a frozen replica holds closing up. Heavy work is on other threads, so a sound one never pauses this long. */
const LEASE_MILLISECONDS = 5000;
/** Several renewals may be late before the lease runs out. */
const RENEWAL_MILLISECONDS = 1000;

const LOCKS = sql`pg_locks where locktype = 'advisory' and granted and classid = 0
  and database = (select oid from pg_database where datname = current_database())`;

/** Does the work unless another replica holds the lease. */
export async function withLease(db: Database, work: (lease: Lease) => Promise<void>): Promise<void> {
  let hasLapsed = false;
  await db
    .transaction()
    .setIsolationLevel('read committed')
    .execute(async (holder) => {
      const term = await acquire(holder);
      if (term === undefined) return;
      const renew = (): Promise<unknown> => sql`select 1`.execute(holder).catch(() => (hasLapsed = true));
      const renewing = setInterval(renew, RENEWAL_MILLISECONDS);
      await work((writer) => fence(writer, term))
        .catch((error) => renew().then(() => Promise.reject(error)))
        .finally(() => clearInterval(renewing));
    })
    .catch((error) => Promise.reject(hasLapsed ? lapse(error) : error));
}

/** Gives what names this term of the lease, or nothing if it is taken. */
async function acquire(holder: Database): Promise<string | undefined> {
  const { rows: attempts } = await sql<{ held: boolean }>`select pg_try_advisory_xact_lock(${CLOSER_LOCK}) as held,
    set_config('idle_in_transaction_session_timeout', ${sql.lit(String(LEASE_MILLISECONDS))}, true)`.execute(holder);
  if (!attempts[0].held) return undefined;
  const { rows } = await sql<{ pid: number; term: string; own: boolean }>`
    select pid, pid || ' ' || virtualtransaction as term, objid = ${CLOSER_LOCK} as own from ${LOCKS}
    and (pid = pg_backend_pid() and objid = ${CLOSER_LOCK}
      or objid = ${FENCE_LOCK} and pid in (select pid from pg_stat_activity where usename = session_user))`.execute(
    holder,
  );
  // A former holder that froze in the middle of a write still has the round's row.
  for (const { pid, own } of rows) if (!own) await sql`select pg_terminate_backend(${sql.lit(pid)})`.execute(holder);
  return rows.find(({ own }) => own)?.term;
}

/** The mark comes first, so that either this finds the term over or the next holder finds the mark. */
async function fence(writer: Database, term: string): Promise<void> {
  await sql`select pg_advisory_xact_lock_shared(${FENCE_LOCK})`.execute(writer);
  const { rows } = await sql`select from ${LOCKS}
    and objid = ${CLOSER_LOCK} and pid || ' ' || virtualtransaction = ${term}`.execute(writer);
  if (rows.length === 0) throw lapse();
}

function lapse(cause?: unknown): Error {
  return new Error(
    `This replica lost the lease that lets it close rounds, because it paused for ${LEASE_MILLISECONDS / 1000} s or lost its database connection. The work will be retried. If this happens again, check that the replica has enough CPU and a stable network.`,
    { cause },
  );
}
