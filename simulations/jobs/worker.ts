import { parentPort } from 'node:worker_threads';
import type { Dataset } from '../data/dataset.js';
import { Partner } from '../devices/partner.js';
import { compare, measure } from '../simulate.js';
import type { Assignment, Job, Outcome } from './job.js';

parentPort?.on('message', async ({ job, dataset, port }: Assignment) => {
  const partner = port && new Partner(dataset, port);
  parentPort?.postMessage(job && (await outcomeOf(job, dataset, partner)));
});

async function outcomeOf({ settings, seed }: Job, dataset: Dataset, partner?: Partner): Promise<Outcome> {
  return settings ? (await measure(dataset, settings, { partner })).measurement : compare(dataset, seed);
}
