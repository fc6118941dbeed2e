import { expect, test } from 'vitest';
import { publicUniform } from '@hushrec/shared/math';
import { simulateExperiment } from './experiment.js';

const partWith = (scenario, runs: number, isCounted) => {
  const random = publicUniform('experiments');
  return Array.from({ length: runs }, () => simulateExperiment(scenario, random)).filter(isCounted).length / runs;
};
const hasVerdict = ({ verdict }) => verdict !== 'undecided';
const EQUAL = { trust: 'central', rates: [0.1, 0.1], visitors: 4000, roundWeight: 100 };

test('equal arms seldom get a verdict, though the operator looks after every round', () => {
  expect(partWith(EQUAL, 100, hasVerdict)).toBeLessThanOrEqual(0.05);
});

test('the same test fails if the analysis forgets the noise', () => {
  const tamper = (memory) => ({
    ...memory,
    experiments: memory.experiments.map((own) => ({
      ...own,
      looks: own.looks.map((look) => ({ ...look, variances: look.variances.map(() => 0) })),
    })),
  });
  expect(partWith({ ...EQUAL, tamper }, 50, hasVerdict)).toBeGreaterThan(0.1);
});

test('a lift from 10% to 12% is mostly found within 11,500 visitors, and never called worse', () => {
  const verdicts: string[] = [];
  const found = partWith(
    { trust: 'central', rates: [0.1, 0.12], visitors: 11_500 },
    60,
    ({ verdict }) => verdicts.push(verdict) && verdict === 'better',
  );
  expect([found > 0.65, verdicts.includes('worse')]).toEqual([true, false]);
});

test('the result says about how many more visitors are needed, or which arm is better', () => {
  const random = publicUniform('words');
  const early = simulateExperiment({ trust: 'central', rates: [0.1, 0.1], visitors: 2000 }, random).result;
  expect(early.verdict).toMatch(
    /^No difference has been found .* About [\d,]+ more visitors are needed to find a change of 20%\.$/,
  );
  expect(early.differences['arm 1'].moreVisitors).toBeGreaterThan(5000);
  expect(early.differences['arm 1'].moreVisitors).toBeLessThan(25_000);
  expect(Math.abs(early.arms['arm 0'].visitors - 1000)).toBeLessThan(100);
  const clear = simulateExperiment({ trust: 'central', rates: [0.3, 0.1], visitors: 2000 }, random).result;
  expect(clear.verdict).toMatch(
    /^"arm 1" is worse than "arm 0"\. Its click rate is 1\d\.\d to 2\d\.\d percentage points lower\.$/,
  );
  const { low, high } = clear.arms['arm 0'].clickRate!;
  expect([low < 0.3, high > 0.3]).toEqual([true, true]);
});

test('a verdict stands when the short round that ends the experiment only adds noise, and a visitor who returns counts once', () => {
  const ending = (memory) => {
    const [{ id, looks }] = memory.experiments;
    const noisier = {
      ...looks.at(-1),
      variances: looks.at(-1).variances.map((variance) => 1000 * variance),
      latestWeight: 1,
    };
    return { ...memory, experiments: [{ id, looks: [...looks, noisier] }] };
  };
  const scenario = { trust: 'central', rates: [0.02, 0.1], visitors: 2000 } as const;
  expect(simulateExperiment({ ...scenario, tamper: ending }, publicUniform('end')).verdict).toBe('better');
  const returning = { ...scenario, rates: [0, 0], returns: 0.7, roundWeight: 600 };
  const { arms } = simulateExperiment(returning, publicUniform('return')).result;
  expect(Math.abs(arms['arm 0'].visitors + arms['arm 1'].visitors - 2000)).toBeLessThan(120);
});
