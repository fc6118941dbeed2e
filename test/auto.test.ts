import { expect, test } from 'vitest';
import { payloadBytes } from '../packages/shared/privacy/payload.js';
import { makePlan } from '../packages/shared/protocol/make-plan.js';
import { reportBytes } from '../packages/shared/protocol/report.js';
import { syntheticDataset } from '../simulations/data/synthetic.js';
import { trainingCounts } from '../simulations/metrics/bands.js';
import { evaluateAlone, evaluatePopularity } from '../simulations/metrics/evaluate.js';
import { measure } from '../simulations/simulate.js';

const defaults = {
  trust: 'central',
  epsilon: 4,
  delta: 1e-5,
  recipe: 'auto',
  participation: 1,
  transport: 'memory',
  seed: 1,
} as const;
const withoutTags = (dataset) => ({ ...dataset, catalogue: dataset.catalogue.map(({ id }) => ({ id })) });
const measured = async (dataset, settings = {}) => (await measure(dataset, { ...defaults, ...settings })).measurement;

test.each([
  [100, 200, 'central', 0.01, 1],
  [100, 200, 'central', 4, 0.3],
  [100, 3000, 'central', 100, 1],
  [100, 200, 'local', 1, 1],
  [600, 1000, 'local', 8, 0.3],
  [3, 5, 'central', 4, 0.01],
])(
  '%d users and %d items under %s at epsilon %d and turnout %d are not harmed',
  async (users, items, trust, epsilon, participation) => {
    const dataset = syntheticDataset({ users, items, feedback: 'ratings', seed: 2 });
    const { metrics } = await measured(dataset, { trust, epsilon, participation });
    expect(metrics.rmse).toBeLessThanOrEqual(1.005 * evaluateAlone(dataset).metrics.rmse!);
  },
);

test('a catalogue of 100,000 items costs a device little, and its popular items are still found', async () => {
  const dataset = withoutTags(syntheticDataset({ users: 1000, items: 100_000, feedback: 'clicks', seed: 1 }));
  const { metrics, bytesDownPerDevice } = await measured(dataset);
  expect(bytesDownPerDevice).toBeLessThan(600_000);
  expect(metrics.recallAt20).toBeGreaterThan(0.8 * evaluatePopularity(dataset).metrics.recallAt20);
});

test.each(['ratings', 'clicks', 'counts'] as const)(
  'with %s, the private top 20 beats exact popularity',
  async (feedback) => {
    const dataset = withoutTags(syntheticDataset({ users: 3000, items: 300, feedback, seed: 1 }));
    expect((await measured(dataset)).metrics.recallAt20).toBeGreaterThan(
      evaluatePopularity(dataset).metrics.recallAt20,
    );
  },
);

test('item features help, and shuffled ones do not', async () => {
  const dataset = syntheticDataset({ users: 1500, items: 600, feedback: 'ratings', seed: 1 });
  const shuffled = {
    ...dataset,
    catalogue: dataset.catalogue.map(({ id }, i) => ({ id, tags: dataset.catalogue[(i * 7 + 1) % 600].tags })),
  };
  const [plain, tagged, misled] = await Promise.all(
    [withoutTags(dataset), dataset, shuffled].map(
      async (variant) => (await measured(variant, { epsilon: 2 })).metrics.rmse!,
    ),
  );
  expect(tagged).toBeLessThan(0.995 * plain);
  expect(misled / plain).toSatisfy((ratio: number) => ratio > 0.995 && ratio < 1.01);
});

test.each(['ratings', 'clicks'] as const)('a central report on %s is at most 4,000 bytes at any size', (feedback) => {
  for (const [users, items] of [
    [100, 10],
    [1e4, 4000],
    [1e7, 40_000],
    [1e7, 100_000],
  ]) {
    const catalogue = Array.from({ length: items }, (_, i) => ({ id: String(i), tags: [`tag ${i % 30}`] }));
    const plan = makePlan({ ...defaults, feedback, scale: { low: 1, high: 5 }, users }, catalogue, '');
    expect(Math.max(...plan.rounds.map((round) => reportBytes(payloadBytes('central', round))))).toBeLessThanOrEqual(
      4000,
    );
  }
});

test('new items are predicted better with features, and better still when tagged as new', async () => {
  const whole = syntheticDataset({ users: 2500, items: 200, feedback: 'ratings', seed: 1 });
  const isNew = (item: number) => item % 8 === 0;
  // Rare items are rated lower, as in real data, and the new ones have no training rating at all.
  const counts = trainingCounts(whole);
  const lowered = ({ starts, items, values }) => ({
    starts,
    items,
    values: values.map((value, i) => Math.max(1, value - (counts[items[i]] < 100 && !isNew(items[i]) ? 1 : 0))),
  });
  const train = { ...lowered(whole.train), items: whole.train.items.map((item) => (isNew(item) ? 200 : item)) };
  const dataset = {
    ...whole,
    train,
    test: lowered(whole.test),
    catalogue: [...whole.catalogue, { id: 'all the new ones' }],
  };
  const tagged = {
    ...dataset,
    catalogue: dataset.catalogue.map((item, i) => ({
      ...item,
      tags: [...(item.tags ?? []), ...(isNew(i) ? ['new'] : [])],
    })),
  };
  const errors = await Promise.all(
    [withoutTags(dataset), dataset, tagged].map(
      async (variant) => (await measured(variant)).byPopularity['no events']!,
    ),
  );
  expect(errors).toEqual(errors.toSorted((a, b) => b - a));
  expect(errors[2]).toBeLessThan(0.95 * errors[0]);
});
