import { describe, expect, test } from 'vitest';
import { syntheticDataset } from '@hushrec/simulator/synthetic';
import { train } from '@hushrec/simulator/training';
import { defaults } from './support/settings.js';

const small = syntheticDataset({ users: 20, items: 30, meanEvents: 8, feedback: 'ratings', seed: 1 });

describe.each([
  { trust: 'central', epsilon: 200, participation: 0.7 },
  { trust: 'local', epsilon: 4, participation: 0.7 },
  { trust: 'local', epsilon: 4, mechanism: 'duchi', centralEpsilon: 1 },
  { trust: 'local', epsilon: 4, recipe: 'ldp-gd', projection: 8, participation: 0.5 },
  { trust: 'central', epsilon: 4, recipe: 'dp-als' },
  { trust: 'split', epsilon: 200, participation: 0.7 },
  { trust: 'split', epsilon: 4, recipe: 'dp-als' },
])('with %j', (settings) => {
  test('both transports give the same model from the same randomness', async () => {
    const inMemory = await train(small, { ...defaults, ...settings });
    const overHttp = await train(small, { ...defaults, ...settings, transport: 'http' });
    expect(overHttp.model).toEqual(inMemory.model);
    expect(overHttp.traffic).toEqual(inMemory.traffic);
    expect((await train(small, { ...defaults, ...settings, seed: 2 })).model).not.toEqual(inMemory.model);
  });

  test('the ledger spends the budget and no more', async () => {
    const { guarantee } = await train(small, { ...defaults, ...settings });
    expect(guarantee.epsilon).toBeLessThanOrEqual(settings.epsilon);
    expect(guarantee.epsilon).toBeGreaterThan(0.999 * settings.epsilon);
  });
});

test('training does not read the test events', async () => {
  const altered = { ...small, test: { ...small.test, values: small.test.values.map(() => 1) } };
  expect((await train(altered, defaults)).model).toEqual((await train(small, defaults)).model);
});
