import type { Problem } from './health-schema.js';
import { duration } from './problems.js';

/** A pass that fails once, as when a connection is replaced, is tried again at once and is no fault. */
const FAILING_MILLISECONDS = 3000;

/** Work that may never end. */
export interface Worker {
  /** The subject of a sentence. */
  name: string;
  patienceSeconds: number;
  /** How long it has been at its present step, which is 0 while it is idle. */
  work: { waitedMilliseconds(): number };
  /** Whether reports wait for it. */
  stopsVisitors?: boolean;
}

/** Knows which of a server's threads and loops have stopped advancing. It needs no database. */
export class Stalls {
  private readonly workers: Worker[] = [];
  private readonly failures = new Map<string, { message: string; since: number }>();

  watch(worker: Worker): void {
    this.workers.push(worker);
  }

  /** Gives `pass` back, watched. The time in which it `isExcused` does not count, since something else is watched then. */
  loop<T>(name: string, patienceSeconds: number, pass: () => Promise<T>, isExcused: () => boolean): () => Promise<T> {
    let since: number | undefined;
    function waitedMilliseconds(): number {
      if (since !== undefined && isExcused()) since = performance.now();
      return since === undefined ? 0 : performance.now() - since;
    }
    this.watch({ name, patienceSeconds, work: { waitedMilliseconds } });
    return async () => {
      const startedAt = (since = performance.now());
      try {
        const outcome = await pass();
        this.failures.delete(name);
        return outcome;
      } catch (error) {
        const { message, code = '' } = error as NodeJS.ErrnoException;
        this.failures.set(name, { message: message || code, since: this.failures.get(name)?.since ?? startedAt });
        throw error;
      } finally {
        since = undefined;
      }
    };
  }

  problems(): Problem[] {
    const stuck = this.workers.flatMap((worker): Problem[] => {
      const waited = worker.work.waitedMilliseconds();
      if (waited <= worker.patienceSeconds * 1000) return [];
      return [
        {
          kind: 'stalled',
          ...(worker.stopsVisitors && { severity: 'stops-visitors' }),
          what: `${worker.name} has not advanced for ${duration(waited)}.`,
          remedy: 'Restart the server, which loses nothing. If this repeats, check its memory and its database.',
        },
      ];
    });
    const failing = [...this.failures]
      .filter(([, { since }]) => performance.now() - since > FAILING_MILLISECONDS)
      .map(([name, { message }]): Problem => {
        const remedy = `Read the server's log, and run "hushrec doctor DIR".`;
        return { kind: 'stalled', what: `${name} keeps failing: ${message}`, remedy };
      });
    return [...stuck, ...failing];
  }
}
