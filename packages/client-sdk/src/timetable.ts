/** A clock that has not moved in this many readings is a test's, and waiting for it would never end. */
const MOST_EQUAL_READINGS = 2 ** 21;

/** Synchronous work, and the public time that it is made to take. `isPast` takes a part of that time, from 0 to 1. */
export type Stage = [milliseconds: number, work: (isPast: (part: number) => boolean) => void];

/**
 * Keeps the time that work on the history takes off the wire. Such work runs in a window whose length is fixed before
 * it begins, and no request starts until every window has ended.
 */
export class Timetable {
  private readonly windows = new Map<Promise<void>, () => void>();

  /** Without padding, as under `central` and in the simulator, work takes the time that it takes and is never late. */
  constructor(private isPadded: boolean) {}

  /** Opens a window now, and resolves when it ends. */
  hold(milliseconds: number): Promise<void> {
    if (!this.isPadded) return Promise.resolve();
    let resolve!: () => void;
    const ended = new Promise<void>((done) => (resolve = done));
    const end = (): void => {
      clearTimeout(timer);
      this.windows.delete(ended);
      resolve();
    };
    const timer = setTimeout(end, milliseconds);
    this.windows.set(ended, end);
    return ended;
  }

  /** No request starts until this has ended. It is only for work whose time does not depend on the history. */
  waitFor(work: Promise<unknown>): void {
    const end = (): void => void this.windows.delete(ended);
    const ended: Promise<void> = work.then(end, end);
    this.windows.set(ended, end);
  }

  /** Acts once no window is open, in the same turn as it sees that, before the next one's work can begin. */
  async whenFree<T>(act: () => T): Promise<T> {
    while (this.windows.size > 0) await Promise.all(this.windows.keys());
    return act();
  }

  /** Resolves when the window ends, whether the work has finished, has failed or goes on. */
  async during(milliseconds: number, work: () => Promise<unknown>): Promise<void> {
    const ended = this.hold(milliseconds);
    const done = work().catch(() => {});
    await (this.isPadded ? ended : done);
  }

  async run(stages: Stage[]): Promise<void> {
    for (const stage of stages) {
      const ended = this.hold(stage[0]);
      const { end, hasOverrun } = this.start(stage);
      await (hasOverrun ? this.hold(end - clock()) : ended);
    }
  }

  /** For a closing page, in which no timer will fire again. It waits by reading the clock. */
  runNow(stages: Stage[]): void {
    for (const stage of stages) {
      const { end } = this.start(stage);
      for (let [last, equal] = [clock(), 0]; last < end && equal < MOST_EQUAL_READINGS;) {
        const now = clock();
        equal = now === last ? equal + 1 : 0;
        last = now;
      }
    }
  }

  /** Ends every window, so nothing may be sent afterwards. */
  close(): void {
    this.isPadded = false;
    for (const end of this.windows.values()) end();
  }

  /** Does the work, and gives the time at which its window ends. One that it has overrun is repeated until it fits. */
  private start([milliseconds, work]: Stage): { end: number; hasOverrun: boolean } {
    const started = clock();
    const elapsed = (): number => (clock() - started) / milliseconds;
    work((part) => this.isPadded && elapsed() > part);
    const windows = this.isPadded ? Math.floor(elapsed()) + 1 : 0;
    return { end: started + milliseconds * windows, hasOverrun: windows > 1 };
  }
}

export function clock(): number {
  return globalThis.performance?.now() ?? Date.now();
}
