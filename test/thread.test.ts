import { expect, test } from 'vitest';
import { JobThread } from '@hushrec/simulator';
import { compare } from '@hushrec/simulator/internal/simulate.js';
import { syntheticDataset } from '@hushrec/simulator/synthetic';

test('a thread that crashed gives its error, and the next question starts a new one', async () => {
  const dataset = syntheticDataset({ users: 50, feedback: 'ratings', seed: 1 });
  const job = { users: 50, seed: 1 };
  const thread = new JobThread();
  await expect(thread.ask({ job, dataset: undefined as never })).rejects.toThrow(/undefined/);
  expect(await thread.ask({ job, dataset }).finally(() => thread.close())).toEqual(await compare(dataset, 1));
});

test('closing lets a job stop by itself, so that it is never cut off inside native code', async () => {
  const dataset = syntheticDataset({ users: 50, feedback: 'ratings', seed: 1 });
  const thread = new JobThread();
  const outcome = thread.ask({ job: { users: 50, seed: 1 }, dataset });
  await thread.close();
  await expect(outcome).rejects.toThrow('was stopped');
});
