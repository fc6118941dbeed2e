import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { MessagePort } from 'node:worker_threads';
import { Thread } from '@hushrec/aggregator';
import type { Dataset } from '@hushrec/data';
import type { Peers } from '../replay/peers.js';
import type { Settings } from '../settings.js';
import type { Comparisons, Measurement } from '../simulate.js';

/** One training run, which is a replay if the population has a timeline, or, with no settings, the baselines of a population. */
export interface Job {
  users: number;
  seed: number;
  settings?: Settings;
  /** Of a replay's baselines, only those that need no deployment. */
  onlyPeers?: boolean;
}

export type Outcome = Measurement | Comparisons | Peers;

export function describeJob({ users, seed, settings }: Job): string {
  if (!settings) return `the baselines of ${users} users`;
  const { recipe, trust, mechanism, epsilon } = settings;
  return `${recipe} under ${trust}${mechanism ? ` with ${mechanism}` : ''} at epsilon ${epsilon}, for ${users} users and seed ${seed}`;
}

/** The release, and a hash of the code that runs jobs. That file names each that it imports by a hash of its content. */
export function buildOf(release: string): string {
  const code = readFileSync(createRequire(import.meta.url).resolve('#job-worker'));
  return `${release}+${createHash('sha256').update(code).digest('hex').slice(0, 8)}`;
}

export interface Assignment {
  dataset: Dataset;
  job?: Job;
  /** Makes the thread a partner of whoever holds the other end, during the job and after it. */
  port?: MessagePort;
}

/** With no assignment, the thread answers as soon as its code has loaded. `stop` is a flag in shared memory. */
export type Order = (Assignment & { stop: Int32Array }) | undefined;

/** Runs one job at a time, and reads the events from shared memory. It starts loading its code at once. */
export class JobThread {
  private readonly thread = new Thread<Order, Outcome>('#job-worker', import.meta.url);
  private readonly stop = new Int32Array(new SharedArrayBuffer(4));
  private idle = Promise.allSettled([this.thread.ask(undefined)]);

  ask(assignment: Assignment): Promise<Outcome> {
    const outcome = this.thread.ask({ ...assignment, stop: this.stop }, assignment.port && [assignment.port]);
    this.idle = Promise.allSettled([outcome]);
    return outcome;
  }

  /** A job fails at its next round or visit. Ending the thread at once, inside SQLite's native code, would abort the process. */
  async close(): Promise<void> {
    Atomics.store(this.stop, 0, 1);
    await this.idle;
    await this.thread.close();
  }
}
