import { expect, test } from 'vitest';
import { syntheticDataset } from '../simulations/data/synthetic.js';
import { jobThread } from '../simulations/jobs/job.js';
import { compare } from '../simulations/simulate.js';

test('a thread that crashed gives its error, and the next question starts a new one', async () => {
  const dataset = syntheticDataset({ users: 50, feedback: 'ratings', seed: 1 });
  const job = { users: 50, seed: 1 };
  const thread = jobThread();
  await expect(thread.ask({ job, dataset: undefined as never })).rejects.toThrow(/undefined/);
  expect(await thread.ask({ job, dataset }).finally(() => thread.close())).toEqual(await compare(dataset, 1));
});
