import PgBoss from 'pg-boss';
import { explainPostgresFailure } from '@hushrec/aggregator';
import { InputError } from '@hushrec/shared/errors';

// pg-boss holds the jobs. It cannot tell a long job from a dead worker, or hold a data set, so three tables stand beside it.

export const SCHEMA = 'hushrec_queue';
export const HEARTBEAT_MILLISECONDS = 2000;
/** A worker that has missed five heartbeats is taken for dead. */
export const LEASE_SECONDS = 10;
const CONNECT_MILLISECONDS = 10_000;
/** A query that takes longer has met a dead connection. */
const QUERY_MILLISECONDS = 60_000;
/** Of the three tables. A later layout has to migrate them, or take another schema. */
const LAYOUT = 1;

/** Keeps two first starts apart. What follows it in one query is in its transaction. */
const IN_TURN = `select pg_advisory_xact_lock(hashtext('${SCHEMA}'));`;
const TABLES = `${IN_TURN}
  create table if not exists ${SCHEMA}.layout as select ${LAYOUT} as version;
  create table if not exists ${SCHEMA}.sweeps (id text primary key, build text not null, seen_at timestamptz not null);
  create table if not exists ${SCHEMA}.data (
    sweep text references ${SCHEMA}.sweeps on delete cascade, hash text, part integer, bytes bytea not null,
    primary key (sweep, hash, part));
  create table if not exists ${SCHEMA}.workers (
    id uuid primary key, build text not null, seen_at timestamptz not null, jobs uuid[] not null)`;

/** What a job in the queue holds. */
export interface Order {
  sweep: string;
  /** The hash of its data set. */
  data: string;
  /** Serialised, since JSON has no Infinity for an epsilon. */
  job: string;
}

export interface Queue {
  boss: PgBoss;
  /** Only workers of the same build take its jobs, since another could give other results. */
  build: string;
  name: string;
  rows<Row>(text: string, ...values: unknown[]): Promise<Row[]>;
  close(): Promise<void>;
}

export function queueName(build: string): string {
  return `sweep-${build.replace(/\W/g, '_')}`;
}

export async function openQueue(url: string, build: string): Promise<Queue> {
  if (!/^postgres(ql)?:\/\//.test(url))
    throw new InputError('--queue takes a URL such as postgres://user:password@host/name.');
  const pool = {
    connectionString: url,
    max: 4,
    connectionTimeoutMillis: CONNECT_MILLISECONDS,
    query_timeout: QUERY_MILLISECONDS,
  };
  // A sweep collects its own jobs, so nothing is left for pg-boss to archive or to schedule.
  const boss = new PgBoss({ ...pool, schema: SCHEMA, supervise: false, schedule: false });
  // An idle connection that breaks is replaced, and a query that fails says so itself.
  boss.on('error', () => {});
  const queue: Queue = {
    boss,
    build,
    name: queueName(build),
    rows: async (text, ...values) => (await boss.getDb().executeSql(text, values)).rows,
    close: () => boss.stop({ graceful: false }),
  };
  try {
    await boss.start();
    await queue.rows(TABLES);
    const [{ version }] = await queue.rows<{ version: number }>(`select version from ${SCHEMA}.layout`);
    if (version !== LAYOUT)
      throw new InputError('The queue was made by a newer Hushrec. Upgrade this one, or use another database.');
    // The function behind `createQueue`, which takes no lock, so that two calls at once can deadlock.
    await queue.rows(`${IN_TURN} select ${SCHEMA}.create_queue('${queue.name}', '{"policy":"standard"}')`);
    return queue;
  } catch (error) {
    await queue.close();
    if (error instanceof InputError) throw error;
    throw new InputError(explainPostgresFailure(url, error as Error).replaceAll('`database`', '--queue'));
  }
}

/** Removes a sweep's jobs and its data. */
export async function removeSweep(queue: Queue, { id, build }: { id: string; build: string }): Promise<void> {
  const jobs = await queue.rows<{ id: string }>(`select id from ${SCHEMA}.job where data ->> 'sweep' = $1`, id);
  if (jobs.length > 0)
    await queue.boss.deleteJob(
      queueName(build),
      jobs.map((job) => job.id),
    );
  await queue.rows(`delete from ${SCHEMA}.sweeps where id = $1`, id);
}
