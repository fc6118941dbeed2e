import { MessageChannel } from 'node:worker_threads';
import { expect, onTestFinished, test } from 'vitest';
import { JobThread } from '../jobs/job.js';
import { syntheticDataset } from '../synthetic/index.js';
import { train } from '../train.js';
import { Partner } from './partner.js';

const dataset = syntheticDataset({ users: 1500, items: 60, meanEvents: 10, feedback: 'ratings', seed: 1 });
const defaults = { epsilon: 8, delta: 1e-5, recipe: 'auto', participation: 0.8, transport: 'memory', seed: 1 } as const;

/** This thread holds back until the other has claimed devices, so that every round really is shared. */
async function eagerPartner(theirs = dataset) {
  const thread = new JobThread();
  onTestFinished(() => thread.close());
  const { port1, port2: port } = new MessageChannel();
  await thread.ask({ dataset: theirs, port });
  const post = port1.postMessage.bind(port1);
  port1.postMessage = (offer) => {
    post(offer);
    while (offer.shift.devices.length > 0 && Atomics.load(offer.claimed, 0) === 0) Atomics.wait(offer.claimed, 0, 0, 1);
  };
  return new Partner(dataset, port1);
}

test.each(['central', 'local'] as const)('under %s, sharing rounds with a thread changes nothing', async (trust) => {
  const settings = { ...defaults, trust };
  const shared = await train(dataset, settings, { partner: await eagerPartner() });
  expect(shared.model).toEqual((await train(dataset, settings)).model);
});

test("the other thread's devices do count: with other ratings there, the model differs", async () => {
  const settings = { ...defaults, trust: 'central' } as const;
  const altered = { ...dataset, train: { ...dataset.train, values: dataset.train.values.map(() => 1) } };
  const shared = await train(dataset, settings, { partner: await eagerPartner(altered) });
  expect(shared.model).not.toEqual((await train(dataset, settings)).model);
});

test("the other thread's error ends the run", async () => {
  const partner = await eagerPartner({ ...dataset, train: { ...dataset.train, items: undefined } });
  await expect(train(dataset, { ...defaults, trust: 'central' }, { partner })).rejects.toThrow(/subarray/);
});
