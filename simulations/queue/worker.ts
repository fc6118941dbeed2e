import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { deserialize } from 'node:v8';
import type { Dataset } from '@hushrec/data';
import { describeJob, type Job, type JobThread } from '../jobs/job.js';
import { HEARTBEAT_MILLISECONDS, type Order, type Queue, removeSweep, SCHEMA } from './queue.js';
import { fetchData } from './stored-data.js';

const POLL_MILLISECONDS = 500;
/** A sweep that was killed keeps its jobs and its data for this long, in case it is started again. */
const ABANDONED = `seen_at < now() - interval '1 hour'`;

export type Runner = Pick<JobThread, 'ask' | 'close'>;

/** Runs a queue's jobs, one at a time on each of its runners, until the signal. */
export class QueueWorker {
  private readonly id = randomUUID();
  private readonly running = new Set<string>();
  private readonly datasets = new Map<string, Promise<Dataset>>();
  private readonly refused = new Set<string>();
  private trouble?: string;

  constructor(
    private readonly queue: Queue,
    private readonly runners: Runner[],
    private readonly log: (line: string) => void,
    private readonly signal: AbortSignal,
  ) {}

  async run(): Promise<void> {
    // Every runner waits on it, and Node warns of more than ten.
    setMaxListeners(0, this.signal);
    const closeRunners = this.pause(Infinity).then(() => Promise.all(this.runners.map((runner) => runner.close())));
    await Promise.all([
      closeRunners,
      this.repeat(() => this.tend().then(() => this.pause(HEARTBEAT_MILLISECONDS))),
      ...this.runners.map((runner) => this.repeat(() => this.takeOne(runner))),
    ]);
    await this.queue.rows(`delete from ${SCHEMA}.workers where id = $1`, this.id).catch(() => {});
  }

  /** A database that is away is tried again. */
  private async repeat(step: () => Promise<void>): Promise<void> {
    while (!this.signal.aborted) {
      await step().catch(({ message, code }: NodeJS.ErrnoException) => {
        const trouble = `Waiting for the queue's database (${message || code}).`;
        if (trouble !== this.trouble) this.log((this.trouble = trouble));
        return this.pause(HEARTBEAT_MILLISECONDS);
      });
    }
  }

  private pause(milliseconds: number): Promise<void> {
    const { signal } = this;
    if (milliseconds < Infinity) return sleep(milliseconds, undefined, { signal }).catch(() => {});
    return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())));
  }

  private async takeOne(runner: Runner): Promise<void> {
    const { boss, name } = this.queue;
    const [taken] = await boss.fetch<Order>(name);
    if (!taken) return this.pause(POLL_MILLISECONDS);
    const job: Job = deserialize(Buffer.from(taken.data.job, 'base64'));
    this.running.add(taken.id);
    try {
      this.log(`Running ${describeJob(job)}.`);
      const dataset = await this.datasetOf(taken.data);
      this.signal.throwIfAborted();
      // As text, since jsonb would put the fields in another order.
      await boss.complete(name, taken.id, { outcome: JSON.stringify(await runner.ask({ job, dataset })) });
    } catch (error) {
      const cause = this.signal.aborted ? 'Its worker was stopped.' : (error as Error).message;
      this.log(`Gave back ${describeJob(job)}: ${cause}`);
      // A stop is no fault of the job's, so it gets that try back.
      if (this.signal.aborted)
        await this.queue.rows(
          `update ${SCHEMA}.job set retry_limit = retry_limit + 1 where name = $1 and id = $2`,
          name,
          taken.id,
        );
      await boss.fail(name, taken.id, { cause });
    } finally {
      this.running.delete(taken.id);
    }
  }

  private datasetOf({ sweep, data }: Order): Promise<Dataset> {
    let dataset = this.datasets.get(data);
    if (!dataset) {
      this.log(`Fetching data ${data.slice(0, 12)}.`);
      this.datasets.set(data, (dataset = fetchData(this.queue, sweep, data)));
      dataset.catch(() => this.datasets.delete(data));
    }
    return dataset;
  }

  /** The heartbeat, and the removal of what has ended. */
  private async tend(): Promise<void> {
    const { queue } = this;
    await queue.rows(
      `insert into ${SCHEMA}.workers values ($1, $2, now(), $3) on conflict (id) do update set seen_at = now(), jobs = $3`,
      this.id,
      queue.build,
      [...this.running],
    );
    this.trouble = undefined;
    await queue.rows(`delete from ${SCHEMA}.workers where ${ABANDONED}`);
    const sweeps = await queue.rows<{ id: string; build: string; abandoned: boolean }>(
      `select id, build, ${ABANDONED} as abandoned from ${SCHEMA}.sweeps`,
    );
    for (const sweep of sweeps) {
      if (sweep.abandoned) await removeSweep(queue, sweep);
      else if (sweep.build !== queue.build && !this.refused.has(sweep.id)) {
        this.refused.add(sweep.id);
        this.log(
          `Refusing the jobs of a sweep of Hushrec ${sweep.build}, because this worker is ${queue.build}. Install the same build on both machines.`,
        );
      }
    }
    const held = [...this.datasets.keys()];
    const stored = await queue.rows<{ hash: string }>(`select distinct hash from ${SCHEMA}.data`);
    for (const hash of held) if (!stored.some((row) => row.hash === hash)) this.datasets.delete(hash);
  }
}
