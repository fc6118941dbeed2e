import { Kysely, SqliteDialect, type SqliteDatabase } from 'kysely';
import Libsql from 'libsql';
import type { Database, Tables } from './schema.js';

/** Opens a file, or `:memory:`. */
export function openSqlite(path: string): Database {
  const connection = new Libsql(path);
  // FULL makes a commit survive a power cut; secure_delete overwrites an un-noised sum when its row goes.
  for (const pragma of ['busy_timeout = 10000', 'journal_mode = WAL', 'synchronous = FULL', 'secure_delete = ON']) {
    connection.exec(`PRAGMA ${pragma}`);
  }
  return new Kysely<Tables>({ dialect: new SqliteDialect({ database: adapt(connection) }) });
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
    prepare(sql) {
      // Every transaction here writes, and taking the lock first lets another process wait instead of failing.
      const statement = connection.prepare(sql === 'begin' ? 'begin immediate' : sql);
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
