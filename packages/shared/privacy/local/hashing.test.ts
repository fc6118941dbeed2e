import fc from 'fast-check';
import { expect, test } from 'vitest';
import { makeLivePlan } from '../../protocol/live-plan.js';
import { anyQuery, contributionOf, wildContribution } from '../../testing/arbitraries.js';
import { deviation, seededRandom } from '../../testing/statistics.js';
import { encodePayload, payloadBytes } from '../payload.js';
import { estimatesFrom } from '../release.js';
import { checkPayload, emptyTally } from '../tally.js';
import { MAX_BUCKETS, MAX_REPORT_EPSILON } from '../terms.js';
import { hashingCollector, hashingRandomiser } from './hashing.js';
import { withoutHashing } from './tuple.js';

const queryOf = (rows, share = 1) => ({ rows, width: 1, maxRows: rows, shape: 'ball', bound: 1, share }) as const;
const SETTINGS = { trust: 'local', epsilon: 4, delta: 1e-5, feedback: 'clicks', scale: { low: 0, high: 1 } };
const roundOf = (queries, settings = {}) =>
  makeLivePlan({ ...SETTINGS, ...settings } as never, queries, 100, 100, 'seed', 0, undefined, true).rounds[0];

/** Each group of devices is its number, and the round as it reads it. */
function estimate(round, input: number[], ...groups: [number, typeof round][]) {
  const [random, tally] = [seededRandom('hashing'), emptyTally('local', round)];
  const contributions = round.queries.map(() => contributionOf(input));
  for (const [devices, read] of groups) {
    for (let i = 0; i < devices; i++) {
      const id = random.bytes(16);
      checkPayload('local', round, encodePayload('local', read, contributions, id, random), id)!(tally);
    }
  }
  return estimatesFrom('local', round, tally, 0);
}

/** In stated deviations. */
const worstError = ({ mean, noise, dispersion = 0 }, truth: number[]) =>
  Math.max(
    ...Array.from(mean as Float64Array, (value, i) => {
      const wanted = truth[i] ?? 0;
      return Math.abs(value - wanted) / Math.sqrt(noise ** 2 + dispersion * wanted);
    }),
  );

test.each([
  ['no item', [], []],
  ['one item', [0, 1], [0, 0.5]],
  ['four items', [1, 1, 1, 1], [0.5, 0.5, 0.5, 0.5]],
  ['ten items', Array(10).fill(1), Array(10).fill(0.2)],
  ['a strong item and a weak one', [0.96, 0.28], [0.5, 0.28]],
])('visits of %s give the mean that the slots allow', (_, input, truth) => {
  const round = roundOf([queryOf(30)]);
  expect(worstError(estimate(round, input, [4000, round])[0], truth)).toBeLessThan(4);
});

test('the same test rejects devices that hash at another epsilon', () => {
  const round = roundOf([queryOf(30)]);
  expect(worstError(estimate(round, [1], [4000, { ...round, epsilon: 2.5 }])[0], [0.5])).toBeGreaterThan(8);
});

test.each([
  [400, 0, 0.076],
  [0, 60, 0.435],
  [20, 60, 0.199],
])(
  '%d hashed reports and %d of an earlier SDK have a variance of %d each, as stated and as measured',
  (hashed, plain, variance) => {
    const round = roundOf([queryOf(4000)]);
    const [{ mean, noise, reports }] = estimate(round, [1, 1, 1], [hashed, round], [plain, withoutHashing(round)]);
    expect(reports).toBe(hashed + plain);
    expect((noise ** 2 * reports) / variance).toBeCloseTo(1, 2);
    expect(deviation(mean.subarray(3)) / noise).toBeCloseTo(1, 1);
  },
);

test('a cell that visitors have is as much noisier as stated', () => {
  const round = roundOf([queryOf(200)]);
  const [{ mean, noise, dispersion = 0 }] = estimate(round, Array(200).fill(1), [1000, round]);
  expect(deviation(mean.map((value) => value - 0.01)) / Math.sqrt(noise ** 2 + dispersion * 0.01)).toBeCloseTo(1, 0.7);
  expect(dispersion * 0.01).toBeGreaterThan(noise ** 2 / 2);
});

test('both kinds of report count on one scale, and answer the other queries alike', () => {
  const round = roundOf([queryOf(30, 3), queryOf(12)]);
  const input = [0.5, 0.5, 0.5, 0.5];
  const estimates = estimate(round, input, [1000, round], [3000, withoutHashing(round)]);
  expect(estimates[0].reports + estimates[1].reports).toBe(4000);
  for (const own of estimates) expect(worstError(own, input)).toBeLessThan(4);
});

test('whatever the plan and the history, the server takes a hashed payload, and finds the cells that hash to it', () => {
  const random = seededRandom('codec');
  const epsilons = fc.double({ min: 0, max: MAX_REPORT_EPSILON, noNaN: true });
  const coins = fc.integer({ min: 0, max: 2 ** 48 - 1 });
  const size = (min) => fc.oneof(fc.integer({ min, max: 300 }), fc.integer({ min, max: MAX_BUCKETS }));
  const sizes = fc.record({ slots: size(1), buckets: size(2) });
  fc.assert(
    fc.property(anyQuery, sizes, epsilons, coins, wildContribution, (limits, hashing, epsilon, coin, contribution) => {
      const occasion = { query: { ...limits, hashing }, epsilon, coin };
      expect(
        hashingCollector.accepts(occasion.query, hashingRandomiser.randomise(occasion, contribution, random)),
      ).toBe(true);
    }),
  );
  const truthful = { uniform: () => 0.5, below: () => 0, coin: () => false } as never;
  fc.assert(
    fc.property(sizes, coins, fc.nat(49), (hashing, coin, held) => {
      const occasion = { query: { ...queryOf(50), hashing }, epsilon: 1, coin };
      const reports = Array.from({ length: 50 }, (_, cell) =>
        hashingRandomiser.randomise(occasion, { ...contributionOf([1]), rows: Int32Array.of(cell) }, truthful),
      );
      const sum = new Float64Array(51);
      hashingCollector.add(occasion, reports[held], sum);
      expect([...sum]).toEqual([...reports.map((report) => Number(`${report}` === `${reports[held]}`)), 1]);
    }),
  );
});

test('the server refuses a bucket that does not exist, and any third size', () => {
  const [round, id] = [roundOf([queryOf(30)]), new Uint8Array(16)];
  const isTaken = (...bytes) => checkPayload('local', round, Uint8Array.from(bytes), id) !== undefined;
  expect([isTaken(218, 0), isTaken(219, 0), isTaken(0, 1), isTaken(0), isTaken(0, 0, 0)]).toEqual([
    true,
    false,
    false,
    false,
    false,
  ]);
});

test("a hashing SDK's payload is as long as the other queries need, and never as long as an earlier SDK's", () => {
  const sizes = (round) => [round, withoutHashing(round)].map((read) => payloadBytes('local', read));
  expect(sizes(roundOf([queryOf(16_000), queryOf(12)]))).toEqual([12, 16_000]);
  expect(sizes(roundOf([queryOf(600), queryOf(3200)]))).toEqual([3201, 3200]);
});

test.each([
  [{}, 4],
  [{ feedback: 'counts' }, 4],
  [{ feedback: 'ratings' }, undefined],
  [{ mechanism: 'privunit' }, undefined],
  [{ epsilon: 1 }, undefined],
  [{ epsilon: 20 }, undefined],
  [{ trust: 'central' }, undefined],
])('with the settings %j, popularity is hashed with slots: %s', (settings, slots) => {
  const { queries } = roundOf([queryOf(600), queryOf(12)], settings);
  expect(queries.map(({ hashing }) => hashing?.slots)).toEqual([slots, undefined]);
});
