import { parentPort } from 'node:worker_threads';
import { Partner } from '../devices/partner.js';
import { unprotected } from '../settings.js';
import { compare, measure } from '../simulate.js';
import type { Order, Outcome } from './job.js';

parentPort?.on('message', async (order: Order) => parentPort?.postMessage(order && (await carryOut(order))));

async function carryOut({ job, dataset, port, stop }: NonNullable<Order>): Promise<Outcome | undefined> {
  const partner = port && new Partner(dataset, port);
  if (!job) return undefined;
  const onRound = (): void => {
    if (Atomics.load(stop, 0) === 1) throw new Error('The job was stopped.');
  };
  const { measurement } = await measure(dataset, job.settings ?? unprotected(job.seed), { partner, onRound });
  return job.settings ? measurement : compare(dataset, job.seed, Promise.resolve(measurement));
}
