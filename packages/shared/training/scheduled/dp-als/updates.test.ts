import { describe, expect, test } from 'vitest';
import { dot, total } from '../../../math/linear.js';
import { publicNormals, publicUniform } from '../../../math/public-random.js';
import { type Feedback, fromUnit } from '../../../parameters/feedback.js';
import { type Events, isFiniteModel, type Model, rowFinder } from '../../../parameters/model.js';
import { calibrate } from '../../../privacy/accountant.js';
import { GRID_NORM } from '../../../privacy/grid-sizes.js';
import { addGrid, toGrid } from '../../../privacy/grid.js';
import { payloadBytes } from '../../../privacy/payload.js';
import { cellsOf } from '../../../privacy/query.js';
import { makePlan } from '../../../protocol/make-plan.js';
import { contribute, wireName } from '../../../queries/round.js';
import { solveTaste, valueOf } from '../../../ranking/taste.js';
import { dpAls } from './updates.js';

type History = [item: number, value: number][];

const scale = { low: -20, high: 20 };
const range = (length: number) => Array.from({ length }, (_, i) => i);
const catalogueOf = (items: number) => range(items).map((i) => ({ id: `${i}` }));

function eventsOf(model: Model, history: History): Events {
  const rowOf = rowFinder(model);
  return {
    rows: Int32Array.from(history, ([item]) => rowOf(`${item}`)),
    values: Float64Array.from(history, ([, value]) => value),
    keys: Uint32Array.from(history, ([item]) => item),
  };
}

/** Runs a whole plan with the real clipping, and with `noise` on each entry of every sum. */
function train(feedback: Feedback, items: number, histories: History[], noise = 0): Model {
  const reports = histories.length;
  const task = { feedback, scale, users: Math.max(1, reports), items, noise, cohorts: false };
  const run = { task, rounds: dpAls.outline(task), catalogue: catalogueOf(items), seed: 's' };
  return run.rounds.reduce((progress, round, index) => {
    const { model } = progress;
    const sent = histories.map((history) =>
      contribute({ ...round, step: wireName(round.steps) }, model, eventsOf(model, history), run.seed),
    );
    const estimates = round.queries.map((query, q) => {
      const sum = publicNormals(`${index} ${q}`, cellsOf(query)).map((normal) => normal * noise * GRID_NORM);
      for (const contributions of sent) addGrid(toGrid(query, contributions[q]), sum);
      const unit = query.bound / task.users;
      return { mean: sum.map((value) => (value * unit) / GRID_NORM), noise: noise * unit, reports };
    });
    return dpAls.update(run, progress, index, estimates);
  }, dpAls.start(run)).model;
}

function scorer(model: Model, history: History): (item: number) => number {
  const taste = solveTaste(model, eventsOf(model, history));
  return (item) => valueOf(model, taste, rowFinder(model)(`${item}`));
}

test('without noise it recovers the unseen entries of a low-rank matrix', () => {
  const uniform = publicUniform('seen');
  const itemFactors = publicNormals('items', 100 * 2);
  const users = range(400).map((user) => {
    const taste = publicNormals(`user ${user}`, 2);
    const row: History = range(100).map((item) => [item, dot(taste, itemFactors, item * 2) / Math.SQRT2]);
    return { hidden: row[user % 100], seen: row.filter(([item]) => item !== user % 100 && uniform() < 0.6) };
  });
  const model = train(
    'ratings',
    100,
    users.map(({ seen }) => seen),
  );
  const squares = users.map(({ seen, hidden }) => (fromUnit(scale, scorer(model, seen)(hidden[0])) - hidden[1]) ** 2);
  expect(Math.sqrt(total(squares) / users.length)).toBeLessThan(0.08);
});

test("with clicks it ranks the rest of a user's own group above a more popular one", () => {
  const uniform = publicUniform('clicks');
  const groupOf = (user: number) => range(40).map((i) => i + (user % 3 === 0 ? 40 : 0));
  const histories = range(600).map((user): History => groupOf(user).flatMap((i) => (uniform() < 0.5 ? [[i, 1]] : [])));
  const score = scorer(train('clicks', 80, histories), histories[0]);
  const meanScore = (user: number) => total(groupOf(user).map(score)) / 40;
  expect(meanScore(0)).toBeGreaterThan(1.5 * meanScore(1));
});

test('it lists only the most counted items, and centres ratings on their mean', () => {
  const histories = range(200).map((user): History => range(user < 20 ? 150 : 100).map((i) => [149 - i, 10]));
  const model = train('ratings', 150, histories, 0.5);
  expect(model.items.map(Number).sort((a, b) => a - b)).toEqual(range(150).slice(50));
  expect(model.offsets[0]).toBeCloseTo(0.5, 1);
  expect(model.ownMeanOutside).toBe(true);
});

describe.each(['ratings', 'clicks', 'counts'] as const)('with %s', (feedback) => {
  const planFor = (users: number, items: number, epsilon: number) =>
    makePlan(
      { recipe: 'dp-als', trust: 'central', epsilon, delta: 1e-5, feedback, scale, users },
      catalogueOf(items),
      's',
    );

  test.each([0, 50])('no reports, empty histories and three users all give a usable model at noise %d', (noise) => {
    const few: History[] = [[[0, 3]], [[0, -1]], []];
    for (const items of [1, 30]) {
      for (const histories of [[], [[], []], few]) {
        const model = train(feedback, items, histories, noise);
        expect(isFiniteModel(model)).toBe(true);
        expect(Number.isFinite(scorer(model, few[0])(0))).toBe(true);
      }
    }
  });

  test('Gram and right-hand side are both charged, and all releases together spend the budget', () => {
    const { rounds } = planFor(20_000, 1000, 4);
    for (const {
      queries: [grams, sides],
    } of rounds.slice(1)) {
      expect(grams.width).toBe((sides.width * (sides.width + 1)) / 2);
      expect(Math.min(grams.sigma, sides.sigma)).toBeGreaterThan(0);
    }
    const costs = rounds.flatMap(({ queries }) => queries.map(({ sigma }) => (GRID_NORM / sigma) ** 2));
    expect(total(costs) * calibrate(4, 1e-5) ** 2).toBeCloseTo(1, 5);
  });

  test.each([1, 4, 10])('reports and rounds stay small at epsilon %d', (epsilon) => {
    for (const round of planFor(6000, 3700, epsilon).rounds) {
      expect(payloadBytes('central', round)).toBeLessThan(3900);
      expect(total(round.queries.map(cellsOf))).toBeLessThanOrEqual(49_000);
    }
  });
});
