import { Migrator, type CreateTableBuilder, type Migration } from 'kysely';
import { InputError } from '../../shared/errors.js';
import type { Engine } from './schema.js';

type Column = 'integer' | 'bigint' | 'text' | 'blob';

/** Append only: a released migration is never edited. SQLite runs them outside a transaction, so each can be rerun. */
function migrations({ kind }: Engine): Record<string, Migration> {
  return {
    '0001-initial': {
      async up(db) {
        const create = (name: string, key: string[], columns: Record<string, Column | `${Column}?`>): Promise<void> => {
          let table: CreateTableBuilder<string, string> = db.schema.createTable(name).ifNotExists();
          for (const [column, declared] of Object.entries(columns)) {
            const type = declared.replace('?', '') as Column;
            table = table.addColumn(column, type === 'blob' && kind === 'postgres' ? 'bytea' : type, (it) =>
              type === declared ? it.notNull() : it,
            );
          }
          return table.addPrimaryKeyConstraint(`${name}_key`, key).execute();
        };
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
  };
}

export async function migrate(engine: Engine): Promise<void> {
  const { error } = await new Migrator({
    db: engine.db,
    provider: { getMigrations: async () => migrations(engine) },
  }).migrateToLatest();
  if (!error) return;
  if (/previously executed migration/.test(String(error))) {
    throw new InputError('The database was written by a newer Hushrec. Upgrade this one.');
  }
  throw error;
}
