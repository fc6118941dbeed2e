import { stat } from 'node:fs/promises';
import { sql } from 'kysely';
import { InputError } from '@hushrec/shared/errors';
import { hasIdentity, identityOf } from './file-identity.js';
import type { Database } from './schema.js';
import type { Engine } from './engine.js';

const INSUFFICIENT_PRIVILEGE = '42501';

/** Where a database lives. It outlasts a restart or a crash, and differs for a copy. `db` may be a transaction. */
export function placeOf({ file }: Engine, db: Database): Promise<string> {
  return file === undefined ? postgresPlace(db) : identityOf(file);
}

export async function isAt({ file, db }: Engine, place: string): Promise<boolean> {
  if (file === undefined) return (await postgresPlace(db)) === place;
  return hasIdentity(await stat(file, { bigint: true }), place);
}

/** A hard link has the file's identity but a write-ahead log of its own, so it is a second database. */
export async function isHardLinked({ file }: Engine): Promise<boolean> {
  return file !== undefined && (await stat(file)).nlink > 1;
}

/**
 * A loaded dump has another table, a copy another database or cluster, and a failover or point-in-time recovery another
 * timeline. That is read from the log file's name, since the control file has it only after the next checkpoint.
 */
async function postgresPlace(db: Database): Promise<string> {
  const { rows } = await sql<{ place: string }>`select concat_ws(' ',
      (select system_identifier from pg_control_system()),
      left(pg_walfile_name(pg_current_wal_lsn()), 8),
      (select oid from pg_database where datname = current_database()),
      'helper_ledger'::regclass::oid) as place`
    .execute(db)
    .catch((error: NodeJS.ErrnoException) => {
      if (error.code !== INSUFFICIENT_PRIVILEGE) throw error;
      throw new InputError(
        `The helper cannot tell its database from a copy (${error.message}). Grant its role EXECUTE on that function.`,
      );
    });
  return rows[0].place;
}
