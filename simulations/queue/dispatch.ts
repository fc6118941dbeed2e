import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { serialize } from 'node:v8';
import type { Job } from '../jobs/job.js';
import type { Work } from '../jobs/pool.js';
import { LEASE_SECONDS, type Order, type Queue, removeSweep, SCHEMA } from './queue.js';
import { type PackedData, packData, storeData } from './stored-data.js';

const POLL_MILLISECONDS = 250;
const TRIES = 3;
const OWN = `name = $1 and data ->> 'sweep' = $2`;
const LEASE_START = `now() - interval '${LEASE_SECONDS} seconds'`;

export interface Dispatch extends Work {
  /** Hears what the sweep is waiting for, each time that changes. */
  onWaiting(reason: string): void;
  /** Hears why the data could not be removed at the end, and how to remove it. */
  onDataLeft(warning: string): void;
  signal?: AbortSignal;
}

interface Ended {
  id: string;
  state: 'completed' | 'failed';
  output: { outcome: string; cause: string };
}

/** Has the workers of a queue run the jobs. However it ends, its jobs and its data are then removed. */
export async function dispatch(queue: Queue, work: Dispatch): Promise<void> {
  const sweep = new QueuedSweep(queue, work, await Promise.all(work.populations.map(packData)));
  try {
    await sweep.run();
  } finally {
    await removeSweep(queue, { id: sweep.id, build: queue.build }).catch(({ message, code }: NodeJS.ErrnoException) =>
      work.onDataLeft(
        `The sweep's data is still in the queue's database (${message || code}). A running worker removes it in an hour. ` +
          `To remove it now, run this SQL: delete from ${SCHEMA}.data where sweep = '${sweep.id}'`,
      ),
    );
  }
}

class QueuedSweep {
  readonly id: string;
  private readonly waiting: Map<string, { job: Job; order: Order }>;
  private isQueued = false;
  private connectedAt = 0;
  private said?: string;

  constructor(
    private readonly queue: Queue,
    private readonly work: Dispatch,
    private readonly data: PackedData[],
  ) {
    this.id = uuidOf([work.name, queue.build]);
    const hashes = new Map(work.populations.map(({ userIds }, place) => [userIds.length, data[place].hash]));
    this.waiting = new Map(
      work.jobs.map((job) => {
        const order = { sweep: this.id, data: hashes.get(job.users) as string, job: serialize(job).toString('base64') };
        return [uuidOf([this.id, order.data, job]), { job, order }];
      }),
    );
  }

  async run(): Promise<void> {
    while (this.waiting.size > 0 && !this.work.signal?.aborted) {
      const ended = await this.poll().catch((error: NodeJS.ErrnoException) => {
        this.say(`Waiting for the queue's database (${error.message || error.code}).`);
        this.connectedAt = Date.now();
        return [];
      });
      for (const row of ended) this.collect(row);
      // A job is in the journal before it leaves the queue, and one that could not be removed is not counted again.
      if (ended.length > 0)
        await this.queue.boss
          .deleteJob(
            this.queue.name,
            ended.map(({ id }) => id),
          )
          .catch(() => {});
      if (this.waiting.size > 0) await sleep(POLL_MILLISECONDS);
    }
  }

  private collect({ id, state, output }: Ended): void {
    const job = this.waiting.get(id)?.job;
    if (!job) return;
    this.waiting.delete(id);
    if (state === 'completed') this.work.onDone(job, JSON.parse(output.outcome));
    else this.work.onFailed(job, `It failed ${TRIES} times. ${output.cause}`);
  }

  private async poll(): Promise<Ended[]> {
    const { queue, id } = this;
    const seen = await queue.rows(`update ${SCHEMA}.sweeps set seen_at = now() where id = $1 returning id`, id);
    // Workers remove a sweep that has been silent for long, as on a laptop that slept.
    this.isQueued &&= seen.length > 0;
    if (!this.isQueued) await this.enqueue();
    // After an outage the workers get time to be heard from again.
    if (Date.now() - this.connectedAt > 1000 * LEASE_SECONDS) await this.retryOrphans();
    this.say(await this.missingWorkers());
    return queue.rows(
      `select id, state, output from ${SCHEMA}.job where ${OWN} and state in ('completed', 'failed')`,
      queue.name,
      id,
    );
  }

  private async enqueue(): Promise<void> {
    const { queue, id, waiting } = this;
    await queue.rows(`insert into ${SCHEMA}.sweeps values ($1, $2, now()) on conflict do nothing`, id, queue.build);
    const earlier = await queue.rows<Ended>(`select id, state from ${SCHEMA}.job where ${OWN}`, queue.name, id);
    const unwanted = earlier.filter((job) => job.state === 'failed' || !waiting.has(job.id)).map((job) => job.id);
    if (unwanted.length > 0) await queue.boss.deleteJob(queue.name, unwanted);
    for (const packed of this.data) await storeData(queue, id, packed);
    // The largest populations go first, so that no long job is left for last.
    await queue.boss.insert(
      [...waiting].map(
        ([
          job,
          {
            order,
            job: { users },
          },
        ]) => ({ id: job, name: queue.name, data: order, priority: users, retryLimit: TRIES - 1 }),
      ),
    );
    this.isQueued = true;
  }

  private async retryOrphans(): Promise<void> {
    const { queue, id } = this;
    const orphans = await queue.rows<{ id: string }>(
      `select id from ${SCHEMA}.job where ${OWN} and state = 'active' and started_on < ${LEASE_START}
        and id not in (select unnest(jobs) from ${SCHEMA}.workers where seen_at >= ${LEASE_START})`,
      queue.name,
      id,
    );
    const cause =
      'Its worker stopped responding. The worker may have been killed, run out of memory or lost its connection to the database.';
    for (const orphan of orphans) await queue.boss.fail(queue.name, orphan.id, { cause });
  }

  private async missingWorkers(): Promise<string | undefined> {
    const { queue } = this;
    const rows = await queue.rows<{ build: string }>(
      `select distinct build from ${SCHEMA}.workers where seen_at >= ${LEASE_START}`,
    );
    if (rows.some(({ build }) => build === queue.build)) return undefined;
    const others =
      rows.length > 0
        ? ` The running workers are of ${rows.map(({ build }) => build).join(' and ')}, so they refuse this sweep's jobs.`
        : '';
    return `Waiting for a worker of Hushrec ${queue.build}.${others} Start one with: hushrec worker --queue URL`;
  }

  private say(reason?: string): void {
    if (reason && reason !== this.said) this.work.onWaiting(reason);
    this.said = reason;
  }
}

function uuidOf(parts: unknown[]): string {
  const hex = createHash('sha256').update(JSON.stringify(parts)).digest('hex');
  return hex.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5');
}
