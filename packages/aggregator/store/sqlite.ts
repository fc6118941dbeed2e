import { Kysely, sql, SqliteDialect, type SqliteDatabase, type SqliteStatement } from 'kysely';
import Libsql from 'libsql';
import type { Database, Engine, Tables } from './schema.js';
import { Scrubber } from './sqlite-scrubber.js';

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

/** Opens a file, or `:memory:`. The journal's mode is written into the file, so one that is only looked at keeps its own. */
export function openSqlite(path: string, isOnlyLookedAt = false): Omit<Engine, 'now'> {
  const connection = new Libsql(path);
  for (const pragma of path === ':memory:' ? IN_MEMORY : ON_DISK) connection.exec(`PRAGMA ${pragma}`);
  if (path !== ':memory:' && !isOnlyLookedAt) connection.exec('PRAGMA journal_mode = WAL');
  const database = adapt(connection, () => scrubber.stop());
  const db = new Kysely<Tables>({ dialect: new SqliteDialect({ database }) });
  const scrubber = new Scrubber(db, BUSY_MILLISECONDS);
  return {
    db,
    kind: 'sqlite',
    file: path,
    // One process serves a file. Were there two, the ledger's key would still admit one release.
    exclusively: (work) => work(async () => {}),
    snapshot: (read) => (path === ':memory:' ? db.transaction().execute(read) : readApart(path, read)),
    scrub: () => scrubber.scrub(),
  };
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

/** Bridges the few ways in which libsql differs from the better-sqlite3 interface that Kysely expects. */
function adapt(connection: Libsql.Database, onClose: () => void): SqliteDatabase {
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
    // Every transaction but a snapshot writes, and taking the lock first lets another process wait instead of failing.
    const statement = connection.prepare(text === 'begin' ? 'begin immediate' : text);
    const all = (parameters: readonly unknown[]): unknown[] => statement.all(bound(parameters)).map(withBytes);
    return {
      reader: statement.columns().length > 0,
      all,
      run: (parameters) => statement.run(bound(parameters)),
      iterate: (parameters) => all(parameters).values(),
    };
  }
  return {
    close() {
      onClose();
      connection.close();
    },
    prepare(text) {
      const statement = prepared.get(text) ?? prepare(text);
      if (prepared.size >= STATEMENTS_KEPT) prepared.clear();
      if (text.startsWith('select')) prepared.set(text, statement);
      return statement;
    },
  };
}
