import { parentPort } from 'node:worker_threads';
import type { Dataset } from '../data/dataset.js';
import { compare, measure } from '../simulate.js';
import type { Job } from './job.js';

parentPort?.on('message', async ({ job, dataset }: { job: Job; dataset: Dataset }) => {
  parentPort?.postMessage(
    job.settings ? (await measure(dataset, job.settings)).measurement : await compare(dataset, job.seed),
  );
});
