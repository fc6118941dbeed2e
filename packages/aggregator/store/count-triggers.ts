import { sql } from 'kysely';
import type { Database } from './schema.js';
import type { Engine } from './engine.js';

/** Transactions add to different rows, so that they seldom wait for each other. */
const SHARDS = 8;

/** For each change of a table: the run, and what it adds to that run's reports, weight and waiting reports. */
const COUNTED = [
  ['live_reports', 'insert', 'new.run', 'sign(new.weight), new.weight, 0'],
  ['live_reports', 'update of weight', 'new.run', 'sign(new.weight) - sign(old.weight), new.weight - old.weight, 0'],
  ['outbox', 'insert', 'new.run', '0, 0, 1'],
  ['outbox', 'delete', 'old.run', '0, 0, -1'],
];

/** Part of a migration. The database keeps `round_counts` itself, so what a replica of an earlier release takes counts too. */
export async function createCountTriggers(db: Database, kind: Engine['kind']): Promise<void> {
  for (const [table, event, run, added] of COUNTED) {
    const name = `count_${table}_${event.split(' ')[0]}`;
    const add = `insert into round_counts (run, shard, reports, weight, waiting)
      values (${run}, ${kind === 'postgres' ? `pg_backend_pid() % ${SHARDS}` : 0}, ${added})
      on conflict (run, shard) do update set reports = round_counts.reports + excluded.reports,
        weight = round_counts.weight + excluded.weight, waiting = round_counts.waiting + excluded.waiting;`;
    const statements =
      kind === 'sqlite'
        ? [`create trigger ${name} after ${event} on ${table} begin ${add} end`]
        : [
            `create function ${name}() returns trigger language plpgsql as $$ begin ${add} return null; end $$`,
            // Deferred, so that the count's row is the last that a transaction locks, and it cannot deadlock over it.
            `create constraint trigger ${name} after ${event} on ${table} initially deferred
              for each row execute function ${name}()`,
          ];
    for (const statement of statements) await sql.raw(statement).execute(db);
  }
  // After the triggers, whose locks keep other replicas from writing meanwhile.
  await sql`insert into round_counts (run, shard, reports, weight, waiting)
    select run, 0, sum(reports), sum(weight), sum(waiting) from (
      select run, sign(weight) as reports, weight, 0 as waiting from live_reports
      union all select run, 0, 0, 1 from outbox
    ) as held group by run`.execute(db);
}
