import { Kysely, sql, type SqliteDatabase, type SqliteStatement } from 'kysely';
import Libsql from 'libsql';
import type { Database, Tables } from './schema.js';
import type { Engine } from './engine.js';
import { PatientSqliteDialect } from './sqlite-dialect.js';
import { Scrubber } from './sqlite-scrubber.js';
import { WriteWatch } from './write-watch.js';

/** How long a write waits for another process's. */
const BUSY_MILLISECONDS = 10_000;
const ON_DISK = [
  `busy_timeout = ${BUSY_MILLISECONDS}`,
  // A commit survives a power cut.
  'synchronous = FULL',
  // An un-noised sum is overwritten when its row goes.
  'secure_delete = ON',
  // Every commit rewrites the same sum, so it should stay cached and be copied out of the log seldom.
  'cache_size = -12000',
  'wal_autocheckpoint = 8000',
];
/** The simulator's rows are models and sums, which large pages hold in fewer pieces. */
const IN_MEMORY = ['page_size = 32768'];

/** Preparing a query costs more than running it. Writes are not kept, since they would hold on to their last values. */
const STATEMENTS_KEPT = 200;

/**
 * The journal's mode is written into a file, so one that is only `looked-at` keeps its own. A `temporary` file will be
 * renamed or removed, which Windows refuses while it is open. libsql keeps a closed file open until all its statements
 * have been garbage-collected, but lets go of an attached one at once, so that is how a temporary file is opened.
 */
export type FileUse = 'served' | 'looked-at' | 'temporary';

/** Other statements find an attached file's tables by themselves. */
const CREATION = /^\s*create\s+(unique\s+)?(table|index|trigger|view)\s+(if not exists\s+)?/i;

const WRITE = /^\s*(insert|update|delete|with)\b/i;

/** Opens a file, or `:memory:`. */
export function openSqlite(path: string, use: FileUse = 'served'): Omit<Engine, 'now'> {
  const writes = new WriteWatch(path);
  const connection = watched(writes, () => connect(path, use));
  const database = adapt(connection, path === ':memory:' ? undefined : use, writes, () => scrubber.stop());
  const db = new Kysely<Tables>({ dialect: new PatientSqliteDialect({ database }, BUSY_MILLISECONDS) });
  const scrubber = new Scrubber(db);
  return {
    db,
    kind: 'sqlite',
    file: path,
    writes,
    // One process serves a file. Were there two, the ledger's key would still admit one release.
    exclusively: (work) => work(async () => {}),
    snapshot: (read) => (path === ':memory:' ? db.transaction().execute(read) : readApart(path, read)),
    scrub: () => scrubber.scrub(),
  };
}

function connect(path: string, use: FileUse): Libsql.Database {
  const connection = new Libsql(use === 'temporary' ? ':memory:' : path);
  if (use === 'temporary') connection.prepare('attach ? as file').run([path]);
  else for (const pragma of path === ':memory:' ? IN_MEMORY : ON_DISK) connection.exec(`PRAGMA ${pragma}`);
  if (path !== ':memory:' && use === 'served') connection.exec('PRAGMA journal_mode = WAL');
  // From here on the dialect waits.
  if (use === 'served') connection.exec('PRAGMA busy_timeout = 0');
  return connection;
}

function watched<T>(writes: WriteWatch, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw writes.note(error);
  }
}

/**
 * libsql leaves a prepared statement that met a lock running, and no later write would be committed until that is
 * garbage-collected. `exec` leaves nothing behind, so only it may ask for the lock.
 */
function takeLock(connection: Libsql.Database): void {
  connection.exec('begin immediate');
}

function inTransaction<T>(connection: Libsql.Database, work: () => T): T {
  takeLock(connection);
  try {
    const outcome = work();
    connection.exec('commit');
    return outcome;
  } finally {
    if (connection.inTransaction) connection.exec('rollback');
  }
}

/** On a connection of its own, which holds up no writer in this process either. Its first read fixes what it sees. */
async function readApart<T>(path: string, read: (db: Database) => Promise<T>): Promise<T> {
  const { db } = openSqlite(path);
  try {
    await sql`begin deferred`.execute(db);
    return await read(db).finally(() => sql`rollback`.execute(db));
  } finally {
    await db.destroy();
  }
}

/** Bridges the few ways in which libsql differs from the better-sqlite3 interface that Kysely expects. Memory has no `use`. */
function adapt(
  connection: Libsql.Database,
  use: FileUse | undefined,
  writes: WriteWatch,
  onClose: () => void,
): SqliteDatabase {
  const bound = (parameters: readonly unknown[]): unknown[] =>
    parameters.map((value) =>
      value instanceof Uint8Array ? Buffer.from(value.buffer, value.byteOffset, value.length) : value,
    );
  const withBytes = (row: unknown): unknown =>
    Object.fromEntries(
      Object.entries(row as object).map(([name, value]) => [
        name,
        value instanceof ArrayBuffer ? new Uint8Array(value) : value,
      ]),
    );
  const prepared = new Map<string, SqliteStatement>();
  function prepare(text: string): SqliteStatement {
    const statement = watched(writes, () => connection.prepare(text));
    const isWrite = use === 'served' && WRITE.test(text);
    const executed = <T>(work: () => T): T =>
      watched(writes, isWrite && !connection.inTransaction ? () => inTransaction(connection, work) : work);
    const all = (parameters: readonly unknown[]): unknown[] =>
      executed(() => statement.all(bound(parameters))).map(withBytes);
    return {
      reader: statement.columns().length > 0,
      all,
      run(parameters) {
        // Every transaction but a snapshot writes, and taking the lock first lets it wait for another process.
        if (text === 'begin') watched(writes, () => takeLock(connection));
        // SQLite rolls back by itself on a full disk, and Kysely would report the failed rollback in place of that.
        else if (text !== 'rollback' || connection.inTransaction)
          return executed(() => statement.run(bound(parameters)));
        return { changes: 0, lastInsertRowid: 0 };
      },
      iterate: (parameters) => all(parameters).values(),
    };
  }
  return {
    close() {
      onClose();
      if (use === 'temporary') connection.exec('detach file');
      connection.close();
    },
    prepare(text) {
      const statement = prepared.get(text) ?? prepare(use === 'temporary' ? text.replace(CREATION, '$&file.') : text);
      if (prepared.size >= STATEMENTS_KEPT) prepared.clear();
      if (text.startsWith('select')) prepared.set(text, statement);
      return statement;
    },
  };
}
