import { setImmediate as pause } from 'node:timers/promises';

/** One pass of the background work takes no more steps than this at one job, so that the others get their turn. */
const STEPS_A_PASS = 20;

/** Repeats a short step for as long as it says that more is left. SQLite works on the main thread, so requests run in between. */
export async function inSteps(step: () => Promise<boolean>, most = STEPS_A_PASS): Promise<void> {
  for (let taken = 1; (await step()) && taken < most; taken++) await pause();
}
