import { setImmediate as pause } from 'node:timers/promises';

/** A request waits about this long for a pass over a large catalogue. */
const SLICE_MILLISECONDS = 10;
/** Reading the clock costs as much as visiting an item. */
const VISITS_PER_CLOCK_READ = 128;

/** Like `forEach`, but lets the event loop run in between. */
export async function visitInSlices<T>(list: readonly T[], visit: (entry: T, at: number) => void): Promise<void> {
  for (let at = 0, since = performance.now(); at < list.length; at++) {
    visit(list[at], at);
    if ((at + 1) % VISITS_PER_CLOCK_READ > 0 || performance.now() - since < SLICE_MILLISECONDS) continue;
    await pause();
    since = performance.now();
  }
}
