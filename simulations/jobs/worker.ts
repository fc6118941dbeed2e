import { parentPort } from 'node:worker_threads';
import { isTimed, type TimedDataset } from '@hushrec/data';
import { newQueue } from '@hushrec/shared/queue';
import { Partner } from '../devices/partner.js';
import { unprotected, type Settings } from '../settings.js';
import { compare, measure, type Measurement } from '../simulate.js';
import type { Job, Order, Outcome } from './job.js';

parentPort?.on('message', async (order: Order) => parentPort?.postMessage(order && (await carryOut(order))));

async function carryOut({ job, dataset, port, stop }: NonNullable<Order>): Promise<Outcome | undefined> {
  const partner = port && new Partner(dataset, port);
  if (!job) return undefined;
  const onRound = (): void => {
    if (Atomics.load(stop, 0) === 1) throw new Error('The job was stopped.');
  };
  if (isTimed(dataset)) return replayJob(dataset, job, onRound);
  const { measurement } = await measure(dataset, job.settings ?? unprotected(job.seed), { partner, onRound });
  return job.settings ? measurement : compare(dataset, job.seed, Promise.resolve(measurement));
}

async function replayJob(dataset: TimedDataset, job: Job, onVisit: () => void): Promise<Outcome> {
  // Loaded only now, so that a fixed plan does not wait for it.
  const [{ evaluatePeers }, { compareReplay, measureReplay }] = await Promise.all([
    import('../replay/peers.js'),
    import('../replay/simulate-replay.js'),
  ]);
  if (job.onlyPeers) return evaluatePeers(dataset, onVisit);
  // One deployment at a time, to bound the memory and so that none is left open when another fails.
  const inTurn = newQueue();
  const run = (settings: Settings): Promise<Measurement> =>
    inTurn(async () => (await measureReplay(dataset, settings, { onVisit })).measurement);
  if (job.settings) return run(job.settings);
  return compareReplay(dataset, job.seed, {
    replay: run,
    peers: () => inTurn(async () => evaluatePeers(dataset, onVisit)),
  });
}
