import { describe, expect, test } from 'vitest';
import { contributionOf } from '../../testing/arbitraries.js';
import { duchiOriginal } from '../../testing/broken.js';
import { Random } from '../random.js';
import { boxPoint, boxSize } from './box.js';
import { attemptDuchi, duchiCollector, duchiStretch } from './duchi.js';
import { harmonyCollector, harmonyRandomiser } from './harmony.js';
import { hashingFor, hashingRandomiser } from './hashing.js';

/** Runs `draw` down every path that its random choices can take, and gives each output's exact chance. */
function distribution(bits: number, draw: (random: Random) => Uint8Array | undefined): Map<number, number> {
  const chances = new Map<number, number>();
  for (const paths = [[] as number[]]; paths.length > 0;) {
    const path = paths.pop()!;
    let [depth, chance] = [0, 1];
    const choose = (weights: number[]) => {
      if (depth === path.length) {
        paths.push(...weights.slice(1).map((_, option) => [...path, option + 1]));
        path.push(0);
      }
      chance *= weights[path[depth]];
      return path[depth++];
    };
    // Any other use of randomness finds no source and throws, so nothing escapes the enumeration.
    const output = draw(
      Object.assign(new Random(undefined as never), {
        coin: (p: number) => p >= 1 || (p > 0 && choose([p, 1 - p]) === 0),
        below: (limit: number) => choose(Array(limit).fill(1 / limit)),
        uniform: () => (choose([0.5, 0.5]) + 0.5) / 2,
        bytes: () => Uint8Array.of(choose(Array(2 ** bits).fill(2 ** -bits))),
      }),
    );
    if (output) chances.set(output[0], (chances.get(output[0]) ?? 0) + chance);
  }
  // An attempt with no output is made again, which rescales the rest.
  const kept = [...chances.values()].reduce((a, b) => a + b);
  return new Map([...chances].map(([output, chance]) => [output, chance / kept]));
}

/** The worst log likelihood ratio over all pairs of inputs, and the worst error of the expected estimate. */
function examine(mechanism, query, epsilon: number, inputs: number[][]) {
  const size = boxSize(query);
  let [spent, bias] = [0, 0];
  const expected = inputs.map(() => new Float64Array(mechanism.collector.cells(query)));
  for (let coin = 0; coin < mechanism.coins(size); coin++) {
    const occasion = { query, epsilon, coin };
    const all = inputs.map((input) =>
      distribution(size, (random) => mechanism.draw(occasion, contributionOf(input), random)),
    );
    all.forEach((chances, input) => {
      for (const [output, chance] of chances) {
        spent = Math.max(spent, ...all.map((other) => Math.log(chance / (other.get(output) ?? 0))));
        const sum = new Float64Array(size);
        mechanism.collector.add(occasion, Uint8Array.of(output), sum);
        sum.forEach((value, cell) => (expected[input][cell] += (value * chance) / mechanism.coins(size)));
      }
    });
  }
  expected.forEach((sum, input) => {
    const estimate = mechanism.collector.decode(query, epsilon, sum);
    bias = Math.max(bias, ...inputs[input].map((value, cell) => Math.abs(value - estimate[cell])));
  });
  return { spent, bias };
}

const harmony = { collector: harmonyCollector, coins: (size) => size, draw: harmonyRandomiser.randomise };
const duchiWith = (attempt) => ({
  collector: duchiCollector,
  coins: () => 1,
  draw: ({ query, epsilon }, contribution, random) => attempt(boxPoint(query, contribution), epsilon, random),
});
const queryOf = (shape, rows) => ({ rows, width: 1, maxRows: rows, shape, bound: 1, share: 1 });
const fill = (length, entry) => Array.from({ length }, (_, i) => entry(i));
const boxInputs = (d) => [
  ...fill(2 ** d, (corner) => fill(d, (i) => ((corner >> i) & 1) * 2 - 1)),
  fill(d, (i) => 0.7 - 0.3 * i),
  [],
];
const exactly = (epsilon) => ({ spent: expect.closeTo(epsilon, 9), bias: expect.closeTo(0, 9) });

describe.each([
  ['harmony', harmony],
  ['duchi', duchiWith(attemptDuchi)],
])('%s spends exactly epsilon and is unbiased', (_, mechanism) => {
  test.each([1, 2, 3, 4, 5, 6])('on numbers, d = %d', (d) => {
    for (const epsilon of [0.1, 1, 4])
      expect(examine(mechanism, queryOf('box', d), epsilon, boxInputs(d))).toEqual(exactly(epsilon));
  });

  test.each([2, 3, 4])('on %d categories', (k) => {
    const inputs = [...fill(k, (chosen) => fill(k, (i) => Number(i === chosen))), fill(k, () => 1 / k), []];
    expect(examine(mechanism, queryOf('category', k), 1, inputs)).toEqual(exactly(1));
  });
});

test.each([
  [2, 2.0986],
  [4, 1.7885],
])("the same test rejects Duchi's original at d = %d", (d, spent) => {
  const result = examine(duchiWith(duchiOriginal), queryOf('box', d), 1, boxInputs(d));
  expect(result).not.toEqual(exactly(1));
  expect(result.spent).toBeCloseTo(spent, 4);
});

test("Duchi's constant matches the known values, and its limit where the binomials overflow", () => {
  expect([duchiStretch(2, 1), duchiStretch(4, 1)]).toEqual([expect.closeTo(3.3279, 3), expect.closeTo(4.7705, 3)]);
  for (const d of [99_999, 100_000])
    expect((duchiStretch(d, 1) * Math.tanh(0.5)) / Math.sqrt((Math.PI * d) / 2)).toBeCloseTo(1, 2);
});

describe('hashing', () => {
  /** The worst log likelihood ratio under one coin. The last inputs are too long, negative or not numbers. */
  function spentBy(draw, slots: number, epsilon: number, coin: number) {
    const occasion = { query: { ...queryOf('ball', 40), hashing: hashingFor(slots, epsilon) }, epsilon, coin };
    const inputs = [[], [1], [0, 1], [0.6, 0.8], [0, 0, 1, 1, 1, 1], fill(40, () => 9), [-1, NaN, 0.3, Infinity]];
    const all = inputs.map((input) => distribution(0, (random) => draw(occasion, contributionOf(input), random)));
    const outputs = [...new Set(all.flatMap((chances) => [...chances.keys()]))];
    const chancesOf = (output) => all.map((chances) => chances.get(output) ?? 0);
    return Math.max(...outputs.map(chancesOf).map((chances) => Math.log(Math.max(...chances) / Math.min(...chances))));
  }

  test.each([
    [1, 0.1],
    [1, 3],
    [2, 2],
    [4, 1],
  ])('with %d slots spends exactly epsilon %d, and no more under a coin that makes cells collide', (slots, epsilon) => {
    const spent = (coin) => spentBy(hashingRandomiser.randomise, slots, epsilon, coin);
    expect(spent(0)).toBeCloseTo(epsilon, 9);
    // The first multiplies cells by the number of buckets, so that all fall into one.
    for (const coin of [Math.round(slots * Math.exp(epsilon)) * 65_537, 2 ** 48 - 1])
      expect(spent(coin)).toBeLessThan(epsilon + 1e-9);
  });

  test('the same test rejects a device that always uses its first slot', () => {
    const eager = (occasion, contribution, random) =>
      hashingRandomiser.randomise(occasion, contribution, {
        ...random,
        below: (limit) => (limit === 4 ? 0 : random.below(limit)),
      });
    expect(spentBy(eager, 4, 1, 0)).toBeGreaterThan(1.5);
  });
});
