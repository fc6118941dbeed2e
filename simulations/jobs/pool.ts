import { availableParallelism } from 'node:os';
import type { Dataset } from '@hushrec/data';
import { JobThread, type Job, type Outcome } from './job.js';

export const MAX_THREADS = 8;

/** A sweep's jobs that are yet to be run. */
export interface Work {
  /** The same whenever this sweep is started. */
  name: string;
  jobs: Job[];
  populations: Dataset[];
  onDone(this: void, job: Job, outcome: Outcome): void;
  /** For a job that was given up. Whoever cannot go on without it throws instead. */
  onFailed(this: void, job: Job, cause: string): void;
}

export type RunJobs = (work: Work) => Promise<void>;

export function threadsHere(): number {
  return Math.min(availableParallelism(), MAX_THREADS);
}

export async function runJobsHere({ jobs, populations, onDone }: Work): Promise<void> {
  const threads = Array.from({ length: Math.min(threadsHere(), jobs.length) }, () => new JobThread());
  const queue = jobs.values();
  try {
    await Promise.all(
      threads.map(async (thread) => {
        for (const job of queue) {
          const dataset = populations.find(({ userIds }) => userIds.length === job.users) as Dataset;
          onDone(job, await thread.ask({ job, dataset }));
        }
      }),
    );
  } finally {
    await Promise.all(threads.map((thread) => thread.close()));
  }
}
