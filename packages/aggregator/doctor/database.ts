import { constants, existsSync, statSync } from 'node:fs';
import { access, statfs } from 'node:fs/promises';
import { sql } from 'kysely';
import { toHex } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';
import { DiskFullError } from '../disk-full.js';
import { databaseOf } from '../setup/folder.js';
import { inheritedKeys, STILL_IN_FILE } from '../compat/inherited-keys.js';
import { ledgerError } from '../split/ledger-faults.js';
import { LedgerGuard } from '../split/ledger-guard.js';
import { readMarker } from '../split/marker.js';
import { readLedgerRecord } from '../store/helper-ledger.js';
import type { Engine } from '../store/engine.js';
import { openEngine } from '../store/store.js';
import { type Checklist, needs, skipped, warning } from './checklist.js';
import { compareClock } from './clock.js';
import type { Deployment } from './folder.js';

const SUSPECT = 'that the database is up, and that no firewall or lock holds its answers back';
/** Room for one report and its receipt. */
const LEAST_FREE_BYTES = 2 ** 20;

export async function checkDatabase(list: Checklist, { folder, config, keys, isHelper }: Deployment): Promise<void> {
  /** Opens the database as it is, and gives undefined if SQLite's file is yet to be made. */
  async function looking<T>(look: (engine: Engine) => Promise<T>): Promise<T | undefined> {
    const location = databaseOf(folder, needs(config, 'config'));
    if (!config?.database && !statSync(location, { throwIfNoEntry: false })?.size) return undefined;
    let seen: T | undefined;
    const engine = await openEngine(location, undefined, async (opened) => void (seen = await look(opened)));
    await engine.db.destroy();
    return seen;
  }

  const isOpen = await list.run('database', SUSPECT, async () => {
    if (!needs(config, 'config').database) {
      await requireWritable([folder, databaseOf(folder, {})]);
      const { blocks, bavail, bsize } = await statfs(folder);
      // Some network file systems give no size.
      if (blocks > 0 && bavail * bsize < LEAST_FREE_BYTES) throw new InputError(new DiskFullError(folder).message);
    }
    return (await looking(describe)) ?? 'SQLite, which the first start will create.';
  });
  await list.run('database-clock', SUSPECT, async () => {
    if (!needs(config, 'config').database) throw skipped("SQLite uses this machine's clock.");
    needs(isOpen, 'database');
    return (await looking(checkClock)) as string;
  });
  if (isHelper)
    await list.run('ledger', SUSPECT, async () => {
      needs(isOpen, 'database');
      if (await looking((engine) => hasSoundLedger(folder, engine)))
        return 'The database is the one this helper knows.';
      const marker = await readMarker(folder);
      if (marker === 'damaged') throw ledgerError('marker-damaged', folder);
      if (marker !== 'missing' && marker.ledger) throw ledgerError('empty', folder);
      return 'The helper will create its ledger when it first starts.';
    });
  else
    await list.run('sealing-keys', SUSPECT, async () => {
      needs(isOpen, 'database');
      const inFile = needs(keys, 'keys').sealing.map(({ publicKey }) => toHex(publicKey));
      const inherited = await looking(async (engine) =>
        (await hasTable(engine, 'sealing_keys')) ? inheritedKeys(engine.db) : undefined,
      );
      if (inherited?.some((key) => inFile.includes(key))) throw warning(STILL_IN_FILE);
      return inherited
        ? 'The server replaces its sealing keys by itself, and keys.json holds no key that can decrypt a report.'
        : 'From its next start, the server replaces its sealing keys by itself.';
    });
}

async function requireWritable(paths: string[]): Promise<void> {
  for (const path of paths.filter(existsSync))
    await access(path, constants.W_OK).catch(({ code }: NodeJS.ErrnoException) => {
      throw new InputError(
        `SQLite cannot write to ${path} (${code}). Make it writable for the user that runs the server.`,
      );
    });
}

async function describe(engine: Engine): Promise<string> {
  const reference = await openEngine(':memory:');
  const known = await appliedMigrations(reference).finally(() => reference.db.destroy());
  const applied = await appliedMigrations(engine);
  if (applied.some((name) => !known.includes(name)))
    throw new InputError('The database was written by a newer Hushrec. Upgrade Hushrec on this machine.');
  const isBehind = applied.length < known.length;
  if (engine.kind === 'postgres') await requireRights(engine, isBehind);
  const name = engine.kind === 'postgres' ? 'PostgreSQL' : 'SQLite';
  if (applied.length === 0) return `${name}, where the first start will create the tables.`;
  return isBehind ? `${name}, written by an earlier version. The next start will migrate it.` : `${name}, up to date.`;
}

async function appliedMigrations(engine: Engine): Promise<string[]> {
  if (!(await hasTable(engine, 'kysely_migration'))) return [];
  const { rows } = await sql<{ name: string }>`select name from kysely_migration`.execute(engine.db);
  return rows.map(({ name }) => name);
}

export async function hasTable({ db, kind }: Engine, name: string): Promise<boolean> {
  const query =
    kind === 'postgres'
      ? sql`select 1 where to_regclass(${name}) is not null`
      : sql`select 1 from sqlite_master where name = ${name}`;
  return (await query.execute(db)).rows.length > 0;
}

/** Asks for what `serve` would find out by writing. */
async function requireRights({ db }: Engine, mustCreate: boolean): Promise<void> {
  const { rows } = await sql<{ frozen: boolean; creates: boolean | null; writes: boolean | null }>`select
      current_setting('transaction_read_only') = 'on' as frozen,
      has_schema_privilege(current_schema(), 'CREATE') as creates,
      has_table_privilege(to_regclass('site'), 'UPDATE') as writes`.execute(db);
  const [{ frozen, creates, writes }] = rows;
  if (frozen)
    throw new InputError('The database is read-only, so it may be a standby. Point `database` at the primary.');
  if (writes === false)
    throw new InputError("The role may not write to Hushrec's tables. Connect as the role that owns them.");
  if (mustCreate && !creates)
    throw new InputError(
      'The role may not create tables. Make it the owner of the database, or grant it CREATE on its schema.',
    );
}

async function checkClock({ db }: Engine): Promise<string> {
  const query = sql<{ now: number }>`select extract(epoch from clock_timestamp())::float8 * 1000 as now`;
  return compareClock('the database', (await query.execute(db)).rows[0].now - Date.now());
}

/** False if no helper has started on it. Throws if one would refuse to. */
async function hasSoundLedger(folder: string, engine: Engine): Promise<boolean> {
  if (!(await hasTable(engine, 'helper_ledger'))) return false;
  const { id, isOriginal, progress } = await readLedgerRecord(engine.db);
  if (id === null && progress > 0 && !isOriginal) throw ledgerError('moved', folder);
  if (id !== null) await new LedgerGuard(folder, engine, () => {}).inspect();
  return id !== null;
}
