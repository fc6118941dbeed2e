import { Kysely, sql, SqliteDialect, type SqliteDatabase } from 'kysely';
import Libsql from 'libsql';
import type { Engine, Tables } from './schema.js';

/** Opens a file, or `:memory:`. */
export function openSqlite(path: string): Engine {
  const connection = new Libsql(path);
  // FULL makes a commit survive a power cut; secure_delete overwrites an un-noised sum when its row goes.
  for (const pragma of ['busy_timeout = 10000', 'journal_mode = WAL', 'synchronous = FULL', 'secure_delete = ON']) {
    connection.exec(`PRAGMA ${pragma}`);
  }
  const db = new Kysely<Tables>({ dialect: new SqliteDialect({ database: adapt(connection) }) });
  return {
    db,
    kind: 'sqlite',
    // One process serves a file. Were there two, the ledger's key would still admit one release.
    exclusively: (work) => work(),
    // The write-ahead log holds earlier versions of every row.
    scrub: async () => void (await sql`PRAGMA wal_checkpoint(TRUNCATE)`.execute(db)),
  };
}

/** Bridges the few ways in which libsql differs from the better-sqlite3 interface that Kysely expects. */
function adapt(connection: Libsql.Database): SqliteDatabase {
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
  return {
    close: () => connection.close(),
    prepare(text) {
      // Every transaction here writes, and taking the lock first lets another process wait instead of failing.
      const statement = connection.prepare(text === 'begin' ? 'begin immediate' : text);
      const all = (parameters: readonly unknown[]): unknown[] => statement.all(bound(parameters)).map(withBytes);
      return {
        reader: statement.columns().length > 0,
        all,
        run: (parameters) => statement.run(bound(parameters)),
        iterate: (parameters) => all(parameters).values(),
      };
    },
  };
}
