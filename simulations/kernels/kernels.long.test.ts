import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { addBlocks } from '@hushrec/shared/math';
import { blankModel } from '@hushrec/shared/parameters';
import { makePlan } from '@hushrec/shared/protocol';
import { seededRandom } from '@hushrec/shared/testing';
import { plainTally } from '../devices/plain-tally.js';
import { measure } from '../simulate.js';
import { syntheticDataset } from '../synthetic/index.js';
import { hasKernels } from './instance.js';
import { Machine } from './machine.js';
import { fastBlocks } from './products.js';
import { fastTally, hasFastRound } from './round.js';

const settings = {
  trust: 'central',
  epsilon: 100,
  delta: 1e-5,
  recipe: 'auto',
  participation: 0.9,
  transport: 'memory',
  seed: 1,
} as const;

afterEach(() => void vi.unstubAllEnvs());

describe.each(['ratings', 'clicks', 'counts'] as const)('on %s', (feedback) => {
  test('the kernels give the very model, predictions and lists that the plain path gives', async () => {
    const invented = syntheticDataset({ users: 1100, items: 301, feedback, seed: 1 });
    const dataset = { ...invented, catalogue: invented.catalogue.map(({ id }) => ({ id })) };
    // Some clicks are of a weightier type.
    if (feedback === 'clicks') dataset.train.values.forEach((_, at, values) => (values[at] = at % 7 ? 1 : 5));
    const outcome = async () => {
      const { answers, ...rest } = await measure(dataset, settings);
      return { ...rest, ratings: answers.ratings, lists: dataset.userIds.map((_, user) => answers.lists(user)) };
    };
    expect(hasKernels()).toBe(true);
    const fast = await outcome();
    expect(fast.model.ranking.correlations.length).toBeGreaterThan(0);
    vi.stubEnv('HUSHREC_KERNELS', 'off');
    expect(hasKernels()).toBe(false);
    expect(fast).toEqual(await outcome());
  });
});

test('any model and any limits give the same sums: ties, cut-off rows, unlisted items, empty histories, NaN', () => {
  const dataset = syntheticDataset({ users: 30, items: 130, meanEvents: 40, feedback: 'ratings', seed: 2 });
  dataset.train.starts[1] = 0;
  dataset.train.starts[2] = 1;
  const devices = Int32Array.from(dataset.userIds.keys());
  const base = makePlan({ ...settings, ...dataset, users: 30 }, dataset.catalogue, '');
  const shapes = fc.record({
    width: fc.integer({ min: 2, max: 35 }),
    unused: fc.nat(3),
    listed: fc.integer({ min: 60, max: 130 }),
    rows: fc.integer({ min: 1, max: 130 }),
    maxRows: fc.integer({ min: 1, max: 60 }),
    bound: fc.constantFrom(0.3, 1, 5),
    hasTies: fc.boolean(),
    ownMeanOutside: fc.boolean(),
    prior: fc.constantFrom(1, 1, 1, -1),
    seed: fc.nat(),
  });
  fc.assert(
    fc.property(shapes, ({ width, unused, listed, rows, maxRows, bound, hasTies, ownMeanOutside, prior, seed }) => {
      const random = seededRandom(String(seed));
      const numbers = (length: number, from = -0.5) => Float32Array.from({ length }, () => from + random.uniform());
      const asked = Math.max(1, width - 1 - unused);
      const model = {
        ...blankModel(
          'ratings',
          dataset.scale,
          dataset.catalogue.slice(0, listed).map(({ id }) => id),
        ),
        width,
        ownMeanOutside,
        features: numbers((listed + 1) * width),
        offsets: numbers(listed + 1),
        variances: numbers(listed + 1, 0.1),
        precision: Float32Array.from({ length: width ** 2 }, (_, cell) => (cell % (width + 1) ? 0.01 : prior)),
        hints: {
          weights: numbers(listed, 0.1).map((weight) => (hasTies ? 1 : weight)),
          stretch: numbers(asked, 0.5),
          residualSize: Float32Array.of(0.2),
          probe: numbers(listed * asked),
        },
      };
      const query = { ...base.rounds[0].queries[0], rows: Math.min(rows, listed), width: asked, maxRows, bound };
      const queries = [{ ...query, rows: 6, width: 1 }, { ...query, width: 1 }, query, query];
      const plan = { ...base, rounds: [{ ...base.rounds[0], step: 'summary+popularity+audience+taste', queries }] };
      expect(hasFastRound(plan, 0)).toBe(true);
      expect(fastTally(dataset, plan, 0, model, devices)).toEqual(
        plainTally(dataset, plan, 0, model, devices, () => random),
      );
    }),
    { seed: 1, numRuns: 150 },
  );
});

test('any product has the bits of the plain one, and leaves the rows after it alone', () => {
  const size = fc.oneof(fc.nat(40), fc.constantFrom(64, 700));
  fc.assert(
    fc.property(size, size, fc.nat(40), fc.boolean(), fc.nat(), (rows, inner, columns, isTransposed, seed) => {
      const random = seededRandom(String(seed));
      const numbers = (length: number) => Float64Array.from({ length }, () => random.uniform() - 0.5);
      const steps = isTransposed ? { rowStep: 1, columnStep: rows } : { rowStep: inner, columnStep: 1 };
      const [a, b] = [{ values: numbers(rows * inner), ...steps }, numbers((inner + 1) * columns)];
      const plain = numbers((rows + 1) * columns);
      const fast = plain.slice();
      addBlocks(plain, a, b, rows, inner, columns);
      fastBlocks(fast, a, b, rows, inner, columns);
      expect(fast.findIndex((value, cell) => value !== plain[cell])).toBe(-1);
    }),
    { seed: 1, numRuns: 200 },
  );
});

describe('when the kernels grow their own memory', () => {
  const dataset = syntheticDataset({ users: 5, items: 40, feedback: 'clicks', seed: 3 });
  const ids = dataset.catalogue.map(({ id }) => id);
  const model = blankModel('clicks', dataset.scale, ids);

  // A thread gets no device when its partner has claimed them all, which happens on a busy machine.
  test.each([[[]], [[0, 1]]])('a round of the devices %j still gives the plain sum', (devices) => {
    const base = makePlan({ ...settings, ...dataset, users: 5 }, dataset.catalogue, '');
    const queries = [{ ...base.rounds[0].queries[0], rows: 60_000 }];
    const plan = { ...base, rounds: [{ ...base.rounds[0], step: 'popularity', queries }] };
    expect(fastTally(dataset, plan, 0, model, devices)).toEqual(
      plainTally(dataset, plan, 0, model, devices, () => seededRandom('unused')),
    );
  });

  test('every way to read or write it follows', () => {
    const machine = new Machine(dataset, model);
    const address = machine.copy([1, 2]);
    machine.loadDevice(0);
    const rows = machine.loadedRows();
    const expected = [...rows];
    const grown = () => (machine.kernels.memory.grow(1), machine);
    grown().write(address, [3]);
    expect([...grown().read(address, 2)]).toEqual([3, 2]);
    expect([...grown().wholeNumbers(address, 1)]).toEqual([0]);
    expect([[...grown().loadedRows()], [...rows]]).toEqual([expected, expected]);
  });
});
