import { expect, test } from 'vitest';
import { syntheticDataset } from '@hushrec/simulator/synthetic';
import { simulate } from '@hushrec/simulator/training';
import { defaults } from './support/settings.js';

test('private training lands between no sharing and no privacy', async () => {
  const { result } = await simulate(syntheticDataset({ users: 3000, feedback: 'ratings', seed: 1 }), defaults);
  expect(result.metrics.rmse).toBeLessThan(0.95 * result.baselines.noSharing);
  expect(result.metrics.rmse).toBeGreaterThan(result.baselines.notPrivate);
});

test('ldp-gd descends, with devices that come and go, and its correction factor keeps heavy noise in check', async () => {
  const dataset = syntheticDataset({ users: 500, items: 30, meanEvents: 15, feedback: 'ratings', seed: 1 });
  const settings = {
    recipe: 'ldp-gd',
    epsilon: 4,
    delta: 1e-5,
    participation: 0.7,
    transport: 'memory',
    seed: 1,
  } as const;
  const ratio = async (trust) => {
    const { metrics, baselines } = (await simulate(dataset, { ...settings, trust })).result;
    return metrics.rmse! / baselines.noSharing;
  };
  expect(await ratio('none')).toBeLessThan(0.95);
  expect(await ratio('local')).toBeLessThan(1.05);
});
