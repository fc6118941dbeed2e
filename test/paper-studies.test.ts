import { describe, expect, test } from 'vitest';
import { holdOut, inventedExamples, misclassified } from '@hushrec/bench/internal/studies/harness/examples.js';
import { formatSpread, grid, leastLoss } from '@hushrec/bench/internal/studies/harness/figures.js';
import { BUDGET, NoisySum, oneRow, seededRandom } from '@hushrec/bench/internal/studies/harness/noisy-sum.js';
import { playSite } from '@hushrec/bench/internal/studies/harness/shelf-visitors.js';
import { productPredictor } from '@hushrec/bench/internal/studies/harness/trial.js';
import { gatedFactors, gatedTags, gatedWeights } from '@hushrec/bench/internal/studies/methods/gates.js';
import { greedy, thompson } from '@hushrec/bench/internal/studies/methods/list-policies.js';
import { batchSize, descend } from '@hushrec/bench/internal/studies/methods/local-descent.js';
import { fitLogistic, logisticPredictor } from '@hushrec/bench/internal/studies/methods/logistic.js';
import { learnMixture, mixturePredictor, mixtureQuery } from '@hushrec/bench/internal/studies/methods/mixture.js';
import { bestPersona, presentPersona } from '@hushrec/bench/internal/studies/methods/personas.js';
import { sigmoid } from '@hushrec/bench/internal/studies/methods/regression.js';
import { diagonal, dot, normals, publicUniform, sumOver } from '@hushrec/shared/math';
import { blankModel } from '@hushrec/shared/parameters';
import { calibrate, priceRounds } from '@hushrec/shared/privacy';

const range = (length, first = 0) => Array.from({ length }, (_, i) => first + i);
const historyOf = (rows, valueOf = () => 1) => ({
  rows: Int32Array.from(rows),
  values: Float64Array.from(rows, valueOf),
});

/** Columns: the level, a bias, one factor and one tag. Odd items have the tag. */
const CATALOGUE = range(80).map((row) => ({ id: `i${row}`, tags: row % 2 ? ['odd'] : [] }));
const FACTOR = normals(publicUniform('factor'), 81).map((normal) => 0.3 * normal);
const RATINGS = {
  ...blankModel(
    'ratings',
    { low: -1, high: 1 },
    CATALOGUE.map(({ id }) => id),
  ),
  width: 4,
  features: Float32Array.from(range(81).flatMap((row) => [1, 0, FACTOR[row], 0.2 * ((row % 2) - 0.5)])),
  variances: new Float32Array(81).fill(0.05),
  precision: Float32Array.from(diagonal([4, 5, 1, 1])),
};

/** Forty equally popular items in four kinds of ten. The first two kinds are opposites, as are the last two. */
const KINDS = [
  [1, 0],
  [-1, 0],
  [0, 1],
  [0, -1],
];
const CLICKS = {
  ...blankModel('clicks', { low: 0, high: 1 }, range(40).map(String)),
  ranking: {
    valueWeight: 0,
    head: 40,
    popularity: new Float32Array(40).fill(1),
    itemScales: new Float32Array(40).fill(1),
    itemFactors: Float32Array.from(range(40).flatMap((row) => KINDS[Math.floor(row / 10)])),
    correlations: Float32Array.of(0.2, 0.2),
  },
};

describe('the harness', () => {
  test('tries every combination of constants, and passes over one that diverged', () => {
    const candidates = grid({ a: [1, 2], b: [3, 4, 5] });
    expect(candidates).toHaveLength(6);
    expect(leastLoss(candidates, ({ a, b }) => (a === 1 ? NaN : (b - 4) ** 2))).toEqual({ a: 2, b: 4 });
    expect(formatSpread([1, 2, 3], 1)).toBe('2.0 ± 1.0');
  });

  test('clips each report and adds all the noise that the budget asks for', () => {
    const query = { rows: 1, width: 2000, maxRows: 1, shape: 'ball', bound: 1, share: 1 };
    const sum = new NoisySum('central', priceRounds(BUDGET, 50, false, [[query]])[0], seededRandom('sum'));
    for (let i = 0; i < 50; i++) sum.add([oneRow(Float64Array.of(100))]);
    const [{ mean }] = sum.release();
    const rest = mean.subarray(1);
    expect(Math.abs(mean[0] - 1)).toBeLessThan(0.1);
    expect((50 * Math.sqrt(dot(rest, rest) / rest.length)) / calibrate(BUDGET.epsilon, BUDGET.delta)).toBeCloseTo(1, 1);
  });
});

describe('learning from one local report a user', () => {
  const { train, test: held } = holdOut(inventedExamples(7000));
  const errorOf = (loss, mechanism, epsilon) => {
    const descent = {
      loss,
      budget: { trust: 'local', epsilon, delta: 0, mechanism },
      batch: batchSize(train.length, 10, epsilon),
      rate: 0.5,
    };
    return misclassified(held, descend(train, descent, seededRandom('descent')));
  };

  test.each([
    ['linear', 'harmony'],
    ['logistic', 'harmony'],
    ['SVM', 'harmony'],
    ['logistic', 'duchi'],
  ])('%s under %s finds planted weights', (loss, mechanism) => {
    expect(errorOf(loss, mechanism, 4)).toBeLessThan(0.25);
  });

  test('a tiny epsilon hides them', () => {
    expect(errorOf('logistic', 'harmony', 0.01)).toBeGreaterThan(0.3);
  });
});

describe('gates', () => {
  test('one weight gets the exact posterior mean, which keeps a clear weight and mutes a doubtful one', () => {
    const weightFor = (evidence) =>
      gatedWeights({ gram: Float64Array.of(99), evidence: Float64Array.of(evidence) }, [
        { openChance: 0.5, precision: 1 },
      ])[0];
    const bayesFactor = Math.sqrt(1 / 100) * Math.exp(10 ** 2 / 200);
    expect(weightFor(10)).toBeCloseTo((0.1 * bayesFactor) / (1 + bayesFactor), 12);
    expect(weightFor(80)).toBeCloseTo(0.8, 6);
  });

  test('held open, they predict what the product does', () => {
    const history = historyOf(range(30), (row) => 0.2 + 0.5 * FACTOR[row] + 0.2 * (row % 2));
    const predict = gatedTags(RATINGS, CATALOGUE, { openChance: 1, variance: 1 })(history);
    for (const row of [50, 51]) expect(predict(row)).toBeCloseTo(productPredictor(RATINGS)(history)(row), 6);
  });

  test('a factor that matters only under one tag is found', () => {
    const truth = (row) => (row % 2) * FACTOR[row];
    const errorOf = (predictor) => {
      const predict = predictor(historyOf(range(60), truth));
      return sumOver(20, (i) => (predict(60 + i) - truth(60 + i)) ** 2);
    };
    expect(errorOf(gatedFactors(RATINGS, CATALOGUE, { openChance: 0.5, variance: 1 }))).toBeLessThan(
      0.1 * errorOf(productPredictor(RATINGS)),
    );
  });

  test('a model without tags is refused', () => {
    expect(() => gatedTags(RATINGS, [], { openChance: 0.5, variance: 1 })).toThrow('items file');
  });
});

describe('a mixture of tastes', () => {
  test('two planted communities are found through the noise', () => {
    const uniform = publicUniform('tastes');
    const devices = range(2000).map((user) => ({
      gram: diagonal([20, 20]),
      evidence: normals(uniform, 2).map((normal) => 20 * ((user % 4 ? 0.8 : -0.8) + 0.3 * normal)),
    }));
    const rounds = priceRounds(
      BUDGET,
      2000,
      false,
      range(6).map(() => [mixtureQuery(2, 2, 1)]),
    );
    const [small, large] = learnMixture(devices, 'central', rounds, seededRandom('mixture')).sort(
      (a, b) => a.share - b.share,
    );
    expect(small.share).toBeCloseTo(0.25, 1);
    for (const value of small.mean) expect(Math.abs(value + 0.8)).toBeLessThan(0.1);
    for (const value of large.mean) expect(Math.abs(value - 0.8)).toBeLessThan(0.1);
  });

  test("one standard community is the product's prior", () => {
    const history = historyOf([1, 2, 3], (row) => 0.2 * row);
    const standard = { share: 1, mean: new Float64Array(4), variances: new Float64Array(4).fill(1) };
    expect(mixturePredictor(RATINGS, [standard])(history)(9)).toBeCloseTo(productPredictor(RATINGS)(history)(9), 6);
  });
});

describe('personas', () => {
  const opposites = historyOf([...range(5), ...range(5, 10)]);
  const constants = { personas: 2, concentration: 5 };

  test('opposite tastes cancel in the product, and both survive as personas', () => {
    const [product, score] = [productPredictor(CLICKS)(opposites), bestPersona(CLICKS, constants)(opposites)];
    expect(product(9)).toBeCloseTo(product(29), 9);
    for (const row of [9, 19]) expect(score(row)).toBeGreaterThan(score(29) + 0.5);
  });

  test('the latest events say which is present', () => {
    const score = presentPersona(CLICKS, 3, constants)(opposites);
    expect(score(19)).toBeGreaterThan(score(9) + 1);
  });
});

describe('a logistic likelihood', () => {
  test('EM ends where the gradient of the log posterior is 0', () => {
    const uniform = publicUniform('cases');
    const cases = range(50).map((i) => ({ features: normals(uniform, 2), offset: -1, successes: i % 3, trials: 2.5 }));
    const weights = fitLogistic(cases, Float64Array.of(2, 2), 100);
    for (const k of [0, 1]) {
      const slopes = cases.map(
        ({ features, offset, successes, trials }) =>
          (successes - trials * sigmoid(offset + dot(features, weights))) * features[k],
      );
      expect(sumOver(50, (i) => slopes[i])).toBeCloseTo(2 * weights[k], 8);
    }
  });

  test.each(['all', 'popular'])('with %s negatives, the clicked kind rises and its opposite falls', (negatives) => {
    const score = logisticPredictor(CLICKS, negatives, { ridge: 1, popularityWeight: 1 })(historyOf(range(5)));
    expect(score(9)).toBeGreaterThan(score(29) + 0.1);
    expect(score(19)).toBeLessThan(score(29) - 0.1);
  });
});

test('where only shown items are clicked, Thompson sampling finds better ones than greedy lists do', async () => {
  const site = { days: 12, visitsADay: 200, items: 40, newItemsADay: 1, browsed: 0 };
  const explored = await playSite(site, BUDGET, thompson('showing', { prior: 0.05, temperature: 1 }), 1);
  expect(explored).toBeGreaterThan((await playSite(site, BUDGET, greedy(), 1)) + 0.1);
  expect(explored).toBeLessThan(1);
});
