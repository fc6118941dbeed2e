import { expect, test } from 'vitest';
import { qualityAfter } from '@hushrec/aggregator/internal/monitoring/bands.js';
import { syntheticShop } from '@hushrec/simulator/synthetic';
import { scoredReplay } from './support/scored-replay.js';

test.each([
  ['clicks', 0.002],
  // A device keeps no count from before a visit, so it estimates that.
  ['counts', 0.05],
  ['ratings', 0.002],
] as const)(
  'with no noise, the figures for %s are those of what the app was given before each visit',
  async (feedback, tolerance) => {
    const shop = syntheticShop({ users: 200, visits: 3, days: 12, feedback, seed: 1 });
    const { monitor, truthOf } = await scoredReplay(shop, {}, true);
    const { rounds } = await monitor.health();
    expect(rounds.length).toBeGreaterThan(5);
    for (const { run, quality } of rounds) {
      const [model, baseline] = truthOf([run]);
      expect(Math.abs(quality.model.value - model)).toBeLessThan(tolerance);
      expect(Math.abs(quality.baseline.value - baseline)).toBeLessThan(tolerance);
    }
    expect(rounds.some(({ quality }) => Math.abs(quality.model.value - quality.baseline.value) > 0.03)).toBe(true);
  },
);

// At a large epsilon, a day of this small shop has about the ratio of noise to weight that rounds usually have.
test('the true hit rate is within the band about nine times in ten, and not so if the noise is misstated', async () => {
  const shop = syntheticShop({ users: 1500, visits: 2, days: 80, feedback: 'clicks', seed: 2 });
  const { summaries, truthOf } = await scoredReplay(shop, { trust: 'central', epsilon: 30, delta: 1e-5 }, true);
  const runs = [...summaries.keys()];
  function covered(noiseFactor: number, mostPooled: number) {
    const rounds = structuredClone([...summaries.values()]);
    for (const { quality } of rounds) quality.variance *= noiseFactor ** 2;
    const inside = runs.flatMap((_, i) => {
      const { model, baseline, pooled } = qualityAfter(rounds.slice(0, i + 1).slice(-mostPooled));
      const truths = truthOf(runs.slice(i + 1 - pooled, i + 1));
      return [model, baseline].flatMap((band, k) => (band ? [band.low <= truths[k] && truths[k] <= band.high] : []));
    });
    expect(inside.length).toBeGreaterThan(140);
    return inside.filter(Boolean).length / inside.length;
  }
  // Three standard errors of 150 independent bands. Pooled ones overlap, so they vary more.
  const isNineInTen = (part: number) => Math.abs(part - 0.9) < 0.074;
  expect([1, 0.6, 1.7].map((factor) => isNineInTen(covered(factor, 1)))).toEqual([true, false, false]);
  expect(covered(1, Infinity)).toBeGreaterThan(0.78);
});
