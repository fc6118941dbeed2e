import { Migrator, sql, type CreateIndexBuilder, type CreateTableBuilder, type Kysely, type Migration } from 'kysely';
import { InputError } from '@hushrec/shared/errors';
import { createCountTriggers } from './count-triggers.js';
import type { Database } from './schema.js';
import type { Engine } from './engine.js';

/** Kysely's own key, which replicas of earlier releases take. */
const MIGRATION_LOCK = 3853314791062309107n;

type Column = 'integer' | 'bigint' | 'double precision' | 'text' | 'blob';

/** Append only: a released migration is never edited. An earlier release may have left one half done on SQLite. */
function migrations({ kind }: Engine): Record<string, Migration> {
  let isNew = false;
  return {
    '0001-initial': {
      async up(db) {
        isNew = true;
        const create = tableCreator(db, kind);
        const round = { run: 'integer', round: 'integer' } as const;
        await create('site', ['id'], {
          id: 'integer',
          sequence: 'bigint',
          serving: 'text?',
          settled: 'integer',
          restored_at: 'bigint?',
        });
        await create('runs', ['run'], {
          ...round,
          phase: 'text',
          started_at: 'bigint',
          opened_at: 'bigint',
          model: 'text',
          note: 'text?',
          quality: 'text?',
          plan_id: 'text',
          plan: 'text',
          catalogue: 'blob',
          memory: 'blob',
        });
        await create('tallies', ['run', 'round', 'shard'], {
          ...round,
          shard: 'integer',
          reports: 'integer',
          tally: 'blob',
        });
        await create('receipts', ['run', 'round', 'report'], { ...round, report: 'text', voter: 'text' });
        await db.schema.createIndex('receipts_voter').ifNotExists().unique().on('receipts').column('voter').execute();
        await db.schema.createIndex('runs_plan').ifNotExists().unique().on('runs').column('plan_id').execute();
        await create('outbox', ['run', 'round', 'report'], {
          ...round,
          report: 'text',
          helper_part: 'blob',
          share: 'blob',
        });
        await create('ledger', ['run', 'round'], {
          ...round,
          once: 'integer',
          charge: 'text',
          reports: 'integer',
          released_at: 'bigint',
          noisy: 'blob',
        });
        await create('models', ['digest'], { digest: 'text', stored_at: 'bigint', bytes: 'blob' });
        await create('refusals', ['cause'], { cause: 'text', count: 'bigint' });
        await db
          .insertInto('site')
          .values({ id: 1, sequence: 0, settled: 0 })
          .onConflict((conflict) => conflict.doNothing())
          .execute();
      },
    },
    '0002-live': {
      async up(db) {
        const create = tableCreator(db, kind);
        await create('live_reports', ['run', 'report'], {
          run: 'integer',
          report: 'text',
          account: 'text',
          weight: 'integer',
          revision: 'bigint',
          kept: 'blob',
        });
        await create('charges', ['account', 'run'], {
          account: 'text',
          run: 'integer',
          rho: 'double precision',
          pure: 'double precision',
          charged_at: 'bigint',
        });
        const index = (name: string): CreateIndexBuilder => db.schema.createIndex(name).ifNotExists();
        await index('live_reports_account').unique().on('live_reports').columns(['run', 'account']).execute();
        // A round's weight can then be added up without reading its contributions.
        await index('live_reports_weight').on('live_reports').columns(['run', 'weight']).execute();
        await index('charges_time').on('charges').column('charged_at').execute();
        for (const [table, column, type] of [
          ['runs', 'live', 'integer'],
          ['site', 'forgotten_until', 'bigint'],
        ] as const) {
          const existing = sql`select 1 from pragma_table_info(${table}) where name = ${column}`;
          if (kind === 'sqlite' && (await existing.execute(db)).rows.length > 0) continue;
          await db.schema
            .alterTable(table)
            .addColumn(column, type, (it) => it.notNull().defaultTo(0))
            .execute();
        }
      },
    },
    '0003-helper-ledger': {
      async up(db) {
        await tableCreator(db, kind)('helper_ledger', ['id'], {
          id: 'integer',
          ledger: 'text?',
          original: 'integer',
          place: 'text',
          predecessors: 'text',
          marked: 'integer',
        });
        // A database of an earlier release may be in the middle of a plan that names no ledger.
        await db
          .insertInto('helper_ledger')
          .values({ id: 1, original: Number(!isNew), place: '', predecessors: '[]', marked: 0 })
          .execute();
      },
    },
    '0004-item-edits': {
      async up(db) {
        await tableCreator(db, kind)('item_edits', ['id'], {
          id: 'text',
          position: 'bigint',
          revision: 'bigint',
          item: 'text?',
        });
        await db.schema.createIndex('item_edits_revision').on('item_edits').column('revision').execute();
        for (const [column, type, initial] of [
          ['edit_revision', 'bigint', 0],
          ['replaced_at', 'bigint', 0],
          ['catalogue_model', 'text', ''],
          ['catalogue_fingerprint', 'text', ''],
        ] as const) {
          await db.schema
            .alterTable('site')
            .addColumn(column, type, (it) => it.notNull().defaultTo(initial))
            .execute();
        }
      },
    },
    '0005-hourly-refusals': {
      up: (db) =>
        tableCreator(db, kind)('hourly_refusals', ['hour', 'cause'], {
          hour: 'bigint',
          cause: 'text',
          count: 'bigint',
        }),
    },
    '0006-sealing-keys': {
      async up(db) {
        await tableCreator(db, kind)('sealing_keys', ['run', 'round', 'number'], {
          run: 'integer',
          round: 'integer',
          number: 'integer',
          secret: 'blob',
          created_at: 'bigint',
          age: 'bigint',
        });
        for (const column of ['inherited_keys', 'file_key'])
          await db.schema.alterTable('site').addColumn(column, 'text').execute();
        if (isNew) await db.updateTable('site').set({ inherited_keys: '[]' }).execute();
      },
    },
    '0007-charged-revisions': {
      async up(db) {
        await db.schema.alterTable('charges').addColumn('report', 'text').execute();
        await db.schema.alterTable('charges').addColumn('revision', 'bigint').execute();
      },
    },
    // It reads no charge. The background work surveys those afterwards.
    '0008-running-totals': {
      async up(db) {
        const create = tableCreator(db, kind);
        await create('round_counts', ['run', 'shard'], {
          run: 'integer',
          shard: 'integer',
          reports: 'bigint',
          weight: 'bigint',
          waiting: 'bigint',
        });
        await create('peaks', ['hour'], {
          hour: 'bigint',
          charged_at: 'bigint',
          rho: 'double precision',
          pure: 'double precision',
        });
        await db.schema.alterTable('site').addColumn('survey_due', 'bigint').execute();
        await db.schema
          .alterTable('site')
          .addColumn('surveyed_to', 'text', (it) => it.notNull().defaultTo(''))
          .execute();
        if (!isNew) await db.updateTable('site').set({ survey_due: 0 }).execute();
        await db.schema.createIndex('runs_kind').on('runs').columns(['live', 'opened_at']).execute();
        await db.schema.createIndex('ledger_time').on('ledger').column('released_at').execute();
        await createCountTriggers(db, kind);
      },
    },
    '0009-clock': {
      up: (db) => db.schema.alterTable('site').addColumn('clock', 'text').execute(),
    },
    '0010-windows': {
      async up(db) {
        await tableCreator(db, kind)('windows', ['run', 'number'], {
          run: 'integer',
          number: 'integer',
          state: 'text',
          opened_at: 'bigint',
          due_at: 'bigint?',
          reports: 'bigint',
          weight: 'bigint',
          model: 'text',
          unpublished: 'integer',
        });
        for (const [table, column] of [
          ['live_reports', 'window_number'],
          ['ledger', 'windows'],
        ])
          await db.schema
            .alterTable(table)
            .addColumn(column, 'integer', (it) => it.notNull().defaultTo(0))
            .execute();
      },
    },
    '0011-guests': {
      async up(db) {
        const create = tableCreator(db, kind);
        await create('guest_keys', ['day'], { day: 'integer', secret: 'blob' });
        await create('guest_weights', ['day', 'source'], { day: 'integer', source: 'text', weight: 'bigint' });
        await create('guest_days', ['day'], { day: 'integer', guests: 'bigint', accounts: 'bigint' });
        await db.schema.alterTable('live_reports').addColumn('moves_until', 'bigint').execute();
        // Their rows then reach no write-ahead log, standby or base backup, where they could not be destroyed.
        for (const table of kind === 'postgres' ? ['guest_keys', 'guest_weights'] : [])
          await sql`alter table ${sql.table(table)} set unlogged`.execute(db);
      },
    },
    '0012-rules': {
      async up(db) {
        await tableCreator(db, kind)('rules', ['name'], { name: 'text', rule: 'text' });
        await db.schema
          .alterTable('site')
          .addColumn('rule_revision', 'integer', (it) => it.notNull().defaultTo(0))
          .execute();
      },
    },
    '0013-feed': {
      async up(db) {
        const create = tableCreator(db, kind);
        await create('feed', ['id'], { id: 'integer', turn: 'bigint', state: 'text' });
        await create('feed_parts', ['part', 'replaced_at'], { replaced_at: 'bigint', part: 'integer', items: 'blob' });
      },
    },
    '0014-shelves': {
      up: (db) => db.schema.alterTable('site').addColumn('shelves', 'text').execute(),
    },
    '0015-monitoring': {
      async up(db) {
        const create = tableCreator(db, kind);
        await create('milestones', ['name'], { name: 'text', at: 'bigint?', origin: 'text?' });
        await create('traffic', ['run', 'hour'], { run: 'integer', hour: 'bigint', reports: 'integer' });
      },
    },
  };
}

function tableCreator(
  db: Kysely<unknown>,
  kind: Engine['kind'],
): (name: string, key: string[], columns: Record<string, Column | `${Column}?`>) => Promise<void> {
  return (name, key, columns) => {
    let table: CreateTableBuilder<string, string> = db.schema.createTable(name).ifNotExists();
    for (const [column, declared] of Object.entries(columns)) {
      const type = declared.replace('?', '') as Column;
      table = table.addColumn(column, type === 'blob' && kind === 'postgres' ? 'bytea' : type, (it) =>
        type === declared ? it.notNull() : it,
      );
    }
    return table.addPrimaryKeyConstraint(`${name}_key`, key).execute();
  };
}

/** In one transaction, or a new database that a crash left half made would pass for one of an earlier release. */
export async function migrate(engine: Engine): Promise<void> {
  const provider = { getMigrations: async () => migrations(engine) };
  // Not Kysely's own transaction, which would begin only after it has made its tables and taken its lock.
  await engine.db.connection().execute(async (db) => {
    await sql`begin`.execute(db);
    try {
      if (engine.kind === 'postgres') await prepareOnPostgres(db);
      const { error } = await new Migrator({ db, provider, disableTransactions: true }).migrateToLatest();
      if (error) throw error;
      await sql`commit`.execute(db);
    } catch (error) {
      // SQLite has rolled back by itself after some errors, and the first error is the one to report.
      await sql`rollback`.execute(db).catch(() => {});
      if (!/previously executed migration/.test(String(error))) throw error;
      throw new InputError('The database was written by a newer Hushrec. Upgrade Hushrec on this machine.');
    }
  });
}

/** Other replicas wait here until the transaction `db` has ended. */
async function prepareOnPostgres(db: Database): Promise<void> {
  await sql`select pg_advisory_xact_lock(${sql.lit(MIGRATION_LOCK)})`.execute(db);
  const { rows } = await sql`select where to_regclass('kysely_migration') is null`.execute(db);
  // Kysely would make this table itself, but inside a transaction it loses the reason why it could not.
  if (rows.length > 0)
    await sql`create table kysely_migration (name varchar(255) primary key, timestamp varchar(255) not null)`.execute(
      db,
    );
}
