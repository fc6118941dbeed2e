import { setImmediate as pause } from 'node:timers/promises';
import { sql } from 'kysely';
import type { Engine } from './engine.js';

/** One pass of the background work takes no more steps than this at one job, so that the others get their turn. */
const STEPS_A_PASS = 20;

/** Repeats a short step for as long as it says that more is left. SQLite works on the main thread, so requests run in between. */
export async function inSteps(step: () => Promise<boolean>, most = STEPS_A_PASS): Promise<void> {
  for (let taken = 1; (await step()) && taken < most; taken++) await pause();
}

/** Deleting dirties many pages. SQLite's log is copied out after each step, or it would be in one long stretch later. */
export function deleteInSteps({ db, kind }: Engine, step: () => Promise<boolean>): Promise<void> {
  return inSteps(async () => {
    const hasMore = await step();
    if (hasMore && kind === 'sqlite') await pause().then(() => sql`PRAGMA wal_checkpoint(PASSIVE)`.execute(db));
    return hasMore;
  });
}
