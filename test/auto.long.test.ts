import { expect, onTestFinished, test, vi } from 'vitest';
import { hashText } from '@hushrec/shared/math';
import { makePlan, reportBytes } from '@hushrec/shared/protocol';
import { RECIPES } from '@hushrec/shared/training';
import { evaluateAlone, evaluatePopularity } from '@hushrec/simulator/internal/metrics/evaluate.js';
import { measure } from '@hushrec/simulator/internal/simulate.js';
import { syntheticDataset } from '@hushrec/simulator/synthetic';
import { defaults } from './support/settings.js';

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

test('where noise hides the long tail, alternating rounds beat the joint ones of an earlier plan', async () => {
  const dataset = withoutTags(syntheticDataset({ users: 10_000, items: 1000, feedback: 'ratings', seed: 1 }));
  const alternating = await measured(dataset, { epsilon: 1 });
  const { outline } = RECIPES.auto;
  const earlier = vi.spyOn(RECIPES.auto, 'outline').mockImplementation((task) => outline({ ...task, cohorts: true }));
  onTestFinished(() => earlier.mockRestore());
  const joint = await measured(dataset, { epsilon: 1 });
  expect([alternating.rounds, joint.rounds]).toEqual([13, 10]);
  expect(joint.metrics.rmse).toBeLessThan(0.97 * evaluateAlone(dataset).metrics.rmse!);
  expect(alternating.metrics.rmse).toBeLessThan(joint.metrics.rmse!);
});

test('item features help, and shuffled ones do not', async () => {
  const dataset = syntheticDataset({ users: 1500, items: 600, feedback: 'ratings', seed: 1 });
  // Genres follow an item's position, so a regular stride would keep them.
  const others = dataset.catalogue.toSorted((a, b) => hashText(a.id) - hashText(b.id));
  const shuffled = {
    ...dataset,
    catalogue: dataset.catalogue.map(({ id }, i) => ({ id, tags: others[i].tags })),
  };
  // One seed's RMSE varies by as much as the margins below.
  const seeds = [1, 2, 3, 4];
  const [plain, tagged, misled] = await Promise.all(
    [withoutTags(dataset), dataset, shuffled].map(async (variant) => {
      const runs = await Promise.all(seeds.map((seed) => measured(variant, { epsilon: 2, seed })));
      return runs.reduce((sum, { metrics }) => sum + metrics.rmse! / seeds.length, 0);
    }),
  );
  expect(tagged).toBeLessThan(0.995 * plain);
  expect(misled / plain).toSatisfy((ratio: number) => ratio > 0.995 && ratio < 1.01);
});

test.each([
  ['central', 'auto', 'ratings', 4000],
  ['central', 'auto', 'clicks', 4000],
  ['split', 'auto', 'ratings', 300_000],
  ['split', 'auto', 'clicks', 300_000],
  ['split', 'dp-als', 'ratings', 300_000],
] as const)('a %s report of %s on %s is at most %d bytes at any size', (trust, recipe, feedback, limit) => {
  for (const [users, items] of [
    [100, 10],
    [1e4, 4000],
    [1e7, 40_000],
    [1e7, 100_000],
  ]) {
    const catalogue = Array.from({ length: items }, (_, i) => ({ id: String(i), tags: [`tag ${i % 30}`] }));
    const plan = makePlan({ ...defaults, trust, recipe, feedback, scale: { low: 1, high: 5 }, users }, catalogue, '');
    expect(Math.max(...plan.rounds.map((round) => reportBytes(trust, round)))).toBeLessThanOrEqual(limit);
  }
});
