import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import type { Database } from '../store/schema.js';

/** An earlier version kept no clock. If it stored nothing for this long, the machine's clock is doubted. */
const LONGEST_SILENCE_MILLISECONDS = 90 * DAY_MILLISECONDS;

/**
 * The time at which a database's clock begins, given the `latest` time that is stored in it. What an earlier version
 * dated later than `now` is dated now, so that it still counts in full.
 */
export async function adoptEarlierTimes(db: Database, latest: number, now: number): Promise<number> {
  if (latest < now - LONGEST_SILENCE_MILLISECONDS) return latest;
  for (const [table, column] of [
    ['runs', 'started_at'],
    ['runs', 'opened_at'],
    ['ledger', 'released_at'],
    ['models', 'stored_at'],
    ['site', 'restored_at'],
  ] as ['runs', 'started_at'][])
    await db.updateTable(table).set(column, now).where(column, '>', now).execute();
  await db.deleteFrom('hourly_refusals').where('hour', '>', now).execute();
  return now;
}
