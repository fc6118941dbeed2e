import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { Dataset } from '../data/dataset.js';
import type { Job } from './grid.js';
import type { Outcome } from './journal.js';

const MAX_THREADS = 8;

/** Runs the jobs on worker threads, which read the events from shared memory. */
export async function runJobs(
  jobs: Job[],
  populations: Dataset[],
  onDone: (job: Job, outcome: Outcome) => void,
): Promise<void> {
  const threads = Math.min(availableParallelism(), MAX_THREADS, jobs.length);
  const workers = Array.from({ length: threads }, () => new Worker(new URL('./sweep-worker.js', import.meta.url)));
  const queue = jobs.values();
  const drain = async (worker: Worker): Promise<void> => {
    for (const job of queue) {
      worker.postMessage({ job, dataset: populations.find(({ userIds }) => userIds.length === job.users) });
      const [outcome] = await once(worker, 'message');
      onDone(job, outcome);
    }
  };
  try {
    await Promise.all(workers.map(drain));
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}
