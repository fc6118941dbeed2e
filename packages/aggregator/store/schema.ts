import { Migrator, type ColumnDefinitionBuilder, type Kysely, type Migration } from 'kysely';

export type Phase = 'open' | 'closing' | 'finished' | 'failed';

/** Times are milliseconds since 1970. */
export interface Tables {
  /** One row: what devices are told. */
  site: { id: number; sequence: number; serving: string | null };
  runs: {
    number: number;
    plan: string;
    catalogue: Uint8Array;
    round: number;
    phase: Phase;
    opened_at: number;
    model: string;
    memory: Uint8Array;
    note: string | null;
  };
  /** Un-noised sums of the open round. They are deleted when it is released. */
  tallies: { run: number; round: number; shard: number; reports: number; tally: Uint8Array };
  /** Which reports are in the sum. Nothing of their content is kept. */
  receipts: { run: number; round: number; report: string };
  ledger: { run: number; round: number; charge: string; reports: number; noisy: Uint8Array; released_at: number };
  models: { digest: string; bytes: Uint8Array };
}

export type Database = Kysely<Tables>;

const required = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder => column.notNull();

/** Append only: a released migration is never edited. */
const MIGRATIONS: Record<string, Migration> = {
  '0001-initial': {
    async up(db: Database) {
      type Column = 'integer' | 'bigint' | 'text' | 'blob';
      const create = (
        name: keyof Tables,
        key: string[],
        columns: Record<string, Column | `${Column}?`>,
      ): Promise<void> =>
        Object.entries(columns)
          .reduce(
            (table, [column, type]) =>
              table.addColumn(column, type.replace('?', '') as Column, type.endsWith('?') ? undefined : required),
            db.schema.createTable<string>(name).$call((table) => table as ReturnType<typeof table.addColumn<string>>),
          )
          .addPrimaryKeyConstraint(`${name}_key`, key)
          .execute();
      const round = { run: 'integer', round: 'integer' } as const;
      await create('site', ['id'], { id: 'integer', sequence: 'bigint', serving: 'text?' });
      await create('runs', ['number'], {
        number: 'integer',
        plan: 'text',
        catalogue: 'blob',
        round: 'integer',
        phase: 'text',
        opened_at: 'bigint',
        model: 'text',
        memory: 'blob',
        note: 'text?',
      });
      await create('tallies', ['run', 'round', 'shard'], {
        ...round,
        shard: 'integer',
        reports: 'integer',
        tally: 'blob',
      });
      await create('receipts', ['run', 'round', 'report'], { ...round, report: 'text' });
      await create('ledger', ['run', 'round'], {
        ...round,
        charge: 'text',
        reports: 'integer',
        noisy: 'blob',
        released_at: 'bigint',
      });
      await create('models', ['digest'], { digest: 'text', bytes: 'blob' });
      await db.insertInto('site').values({ id: 1, sequence: 0, serving: null }).execute();
    },
  },
};

export async function migrate(db: Database): Promise<void> {
  const { error } = await new Migrator({ db, provider: { getMigrations: async () => MIGRATIONS } }).migrateToLatest();
  if (error) throw error;
}
