import { expect, test } from 'vitest';
import type { CatalogueItem } from '../../../catalogue/item.js';
import { catalogueOf } from '../../../catalogue/snapshot.js';
import { pack, unpack } from '../../../encoding/packing.js';
import { dot, total } from '../../../math/linear.js';
import { asShares, sumOver, tabulate } from '../../../math/matrix.js';
import { publicNormals, publicUniform } from '../../../math/public-random.js';
import { blankModel, isFiniteModel, type Model, rowFinder } from '../../../parameters/model.js';
import { type LivePublished, publishedOf } from '../../../parameters/published.js';
import { clipToUnitBall } from '../../../privacy/clip.js';
import { gridBytes } from '../../../privacy/grid-codec.js';
import { contributeLive } from '../../../queries/live/registry.js';
import { NOTHING } from '../../../queries/query.js';
import type { TimedEvents } from '../../../ranking/history.js';
import { UserModel } from '../../../ranking/user-model.js';
import type { LiveTask } from '../contract.js';
import { ratingsLearner } from './learner.js';

type Ratings = [item: string, value: number][];

const CENTRAL: LiveTask = { feedback: 'ratings', scale: { low: -1, high: 1 }, noise: 1, reportNoise: 0, maxCells: 2e4 };
const LOCAL = { ...CENTRAL, noise: 0, reportNoise: 2.6 };
const NOISE = 0.2;

// A rating is the user's level + the item's bias + taste x factor + noise. Items tagged `good` have the higher biases.
const normals = publicNormals('items', 1000);
const biasOf = (item: number) => 0.15 * normals[item] + (item % 2 ? -0.1 : 0.1);
const factorOf = (item: number) => 0.2 * normals[500 + item];
const itemsUpTo = (count: number, tagged = false): CatalogueItem[] =>
  Array.from({ length: count }, (_, i) => ({ id: String(i), tags: tagged ? [i % 2 ? 'poor' : 'good'] : [] }));

function userOf(seed: string, items: CatalogueItem[], sign = 1): Ratings {
  const random = publicUniform(seed);
  const [level, taste, ...errors] = publicNormals(`${seed} ratings`, 32);
  const rated = new Set(errors.map(() => items[Math.floor(random() * items.length)].id));
  return [...rated].map((id, i) => [
    id,
    0.1 + 0.15 * level + sign * biasOf(+id) + taste * factorOf(+id) + NOISE * errors[i],
  ]);
}

function eventsOf(ratings: Ratings, rowOf: (item: string) => number) {
  return {
    rows: Int32Array.from(ratings, ([id]) => rowOf(id)),
    values: Float64Array.from(ratings, ([, value]) => value),
  };
}

/** How a device answers the learner's queries, with a catalogue of these items. */
function deviceOf(factors: Model, { names, queries }, ids = factors.items) {
  const catalogue = catalogueOf(ids.map((id) => ({ id })));
  const published = publishedOf({ catalogue, factors, live: { queries: names } as never }) as LivePublished;
  return (ratings: Ratings) => {
    const { rows: numbers, values } = eventsOf(ratings, catalogue.numberOf);
    return contributeLive(published, queries, { numbers, values } as TimedEvents);
  };
}

/** The learner with exact popularity. Its rows change places and its memory is stored between any two rounds. */
class Site {
  rounds = 0;
  private weight = 0;
  opening;

  constructor(
    readonly task: LiveTask,
    public items: CatalogueItem[],
    inherited?: Model,
  ) {
    this.opening = this.open(ratingsLearner.start(task, inherited && publishedOf({ factors: inherited })));
  }

  get model(): Model {
    return this.opening.model;
  }

  open(memory: object) {
    const turn = (7 * this.rounds) % (this.items.length || 1);
    const items = [...this.items.slice(turn), ...this.items.slice(0, turn)];
    const shares = asShares(tabulate(items.length, () => 1));
    const listing = {
      items,
      shares,
      weight: this.weight,
      drift: 0,
      maxCells: this.task.maxCells / 2,
      seed: `${this.rounds}`,
    };
    const opening = ratingsLearner.open(this.task, unpack(pack(memory)) as never, listing as never);
    const ids = items.map(({ id }) => id);
    const blank = blankModel('ratings', this.task.scale, ids);
    return {
      ...opening,
      names: Object.keys(opening.queries),
      queries: Object.values(opening.queries),
      model: { ...blank, ...opening.fields, ranking: { ...blank.ranking, ...opening.fields.ranking } },
    };
  }

  run(rounds: number, users: number, { rated = this.items, days = 7, sign = 1 } = {}): this {
    for (let round = 0; round < rounds; round++) {
      const { names, queries, model, memory } = this.opening;
      const answersTo = deviceOf(model, this.opening);
      const sums = queries.map(({ rows, width }) => new Float64Array(rows * width));
      for (let user = 0; user < users; user++) {
        answersTo(userOf(`${this.rounds} ${user}`, rated, sign)).forEach((answer, q) => {
          const { rows, values, direction } = clipToUnitBall(queries[q], answer);
          rows.forEach((row, i) => direction.forEach((x, k) => (sums[q][row * direction.length + k] += values[i] * x)));
        });
      }
      const reports = Math.max(users, 1);
      const estimates = sums.map((sum, q) => {
        const noise =
          (this.task.noise + this.task.reportNoise * Math.sqrt(users)) / Math.sqrt(queries[q].share) / reports;
        const draws = publicNormals(`noise ${this.rounds} ${q}`, sum.length);
        return { mean: sum.map((value, cell) => value / reports + noise * draws[cell]), noise, reports };
      });
      const learned = ratingsLearner.learn(this.task, memory, model, {
        estimates: Object.fromEntries(names.map((name, q) => [name, estimates[q]])),
        weight: users,
        reports: users,
        days,
      });
      this.rounds++;
      this.weight += users;
      this.opening = this.open(learned);
    }
    return this;
  }
}

/** The RMSE on five held-out ratings of each of some new users. */
function rmseOf(model: Model, items = itemsUpTo(60)): number {
  const rowOf = rowFinder(model);
  const errors = Array.from({ length: 400 }, (_, index) => {
    const ratings = userOf(`held out ${index}`, items);
    const user = new UserModel(model, eventsOf(ratings.slice(5), rowOf));
    return ratings.slice(0, 5).map(([id, value]) => user.predict(rowOf(id)) - value);
  }).flat();
  return Math.sqrt(dot(errors, errors) / errors.length);
}

const offsetOf = (model: Model, item: number) => model.offsets[rowFinder(model)(String(item))];
/** The slope of the published offsets on the true biases, over these items. */
function agreement(model: Model, first: number, end: number): number {
  const mean = sumOver(end - first, (i) => biasOf(first + i)) / (end - first);
  const truth = tabulate(end - first, (i) => biasOf(first + i) - mean);
  return sumOver(truth.length, (i) => truth[i] * offsetOf(model, first + i)) / dot(truth, truth);
}

const ALONE = rmseOf(blankModel('ratings', CENTRAL.scale, []));
const trained = new Site(CENTRAL, itemsUpTo(60)).run(6, 500).model;

test('one round learns the mean and the biases, and later ones the factors', () => {
  const first = new Site(CENTRAL, itemsUpTo(60)).run(1, 500).model;
  expect(agreement(first, 0, 60)).toBeCloseTo(1, 0);
  expect(trained.offsets[60]).toBeCloseTo(0.1 + sumOver(60, biasOf) / 60, 1);
  expect(rmseOf(first)).toBeLessThan(0.87 * ALONE);
  expect(rmseOf(trained)).toBeLessThan(1.1 * NOISE);
});

test('a factor that has only been started is left out of predictions', () => {
  const { model } = new Site(CENTRAL, itemsUpTo(60)).run(1, 500);
  const { mean } = new UserModel(model, eventsOf(userOf('a', itemsUpTo(60)), rowFinder(model))).solve();
  expect(model.width).toBeGreaterThan(2);
  expect(Math.abs(mean[2])).toBeLessThan(0.01);
});

test('the published variance is about that of the errors', () => {
  expect(Math.sqrt(total(trained.variances) / trained.variances.length) / rmseOf(trained)).toSatisfy(
    (ratio: number) => ratio > 0.85 && ratio < 1.3,
  );
});

test.each([
  ['a few users', CENTRAL, 3],
  ['a tiny epsilon', { ...CENTRAL, noise: 400 }, 100],
  ['local trust', LOCAL, 30],
])('with %s, sharing is never worse than the own mean', (_, task, users) => {
  // These tags say nothing, so all that could be learned from them is noise.
  const site = new Site(
    task,
    itemsUpTo(300).map(({ id }) => ({ id, tags: [`tag ${Math.floor(+id / 20)}`] })),
  );
  const alone = rmseOf(blankModel('ratings', task.scale, []), site.items);
  for (let round = 0; round < 4; round++)
    expect(rmseOf(site.run(3, users).model, site.items)).toBeLessThan(1.005 * alone);
});

test('an item keeps its bias while it is away, and one that joins gets its own', () => {
  const site = new Site(CENTRAL, itemsUpTo(60)).run(2, 400);
  site.items = itemsUpTo(80).slice(20);
  site.run(1, 0).run(2, 400);
  site.items = itemsUpTo(80);
  const { model } = site.run(1, 0);
  expect(Math.min(agreement(model, 0, 20), agreement(model, 60, 80))).toBeGreaterThan(0.7);
});

test('an item with no ratings is predicted from its tags', () => {
  const site = new Site(CENTRAL, itemsUpTo(60, true)).run(2, 400);
  site.items = itemsUpTo(62, true);
  const { model } = site.run(1, 0);
  expect(offsetOf(model, 60) - offsetOf(model, 61)).toBeGreaterThan(0.1);
});

test('the model is as good after many rounds as after a few', () => {
  const { model } = new Site(CENTRAL, itemsUpTo(60)).run(150, 150, { days: 14 });
  expect(agreement(model, 0, 60)).toSatisfy((slope: number) => slope > 0.8 && slope < 1.2);
  expect(rmseOf(model)).toBeLessThan(1.02 * rmseOf(trained));
});

test('old sums fade, but not through thin rounds', () => {
  const site = new Site(CENTRAL, itemsUpTo(60)).run(3, 400);
  expect(agreement(site.run(60, 1, { days: 365 }).model, 0, 60)).toBeGreaterThan(0.8);
  expect(agreement(site.run(3, 400, { days: 1000, sign: -1 }).model, 0, 60)).toBeLessThan(-0.3);
});

test('an inherited model predicts as before, through thin rounds too', () => {
  for (const task of [CENTRAL, LOCAL]) {
    const site = new Site(task, itemsUpTo(60), trained);
    expect(rmseOf(site.model)).toBeCloseTo(rmseOf(trained), 3);
    expect(rmseOf(site.run(10, 10).model)).toBeLessThan(1.01 * rmseOf(trained));
  }
});

test('factors are inherited from a model with another prior and no variances, as the papers have', () => {
  const blank = blankModel('ratings', CENTRAL.scale, trained.items);
  const features = new Float32Array(
    trained.items.flatMap((id) => [1, 10 * factorOf(+id), 5 * biasOf(+id)]).concat(1, 0, 0),
  );
  const model = { ...blank, width: 3, features, precision: Float32Array.of(2, 0, 0, 0, 20, 3, 0, 3, 5) };
  expect(rmseOf(new Site(CENTRAL, itemsUpTo(60), model).model) / rmseOf(model)).toBeCloseTo(1, 1);
});

test('a wrong inherited model is outgrown', () => {
  const wrong = { ...trained, items: trained.items.toReversed() };
  const { model, opening } = new Site(CENTRAL, itemsUpTo(60), wrong).run(3, 500);
  expect(agreement(model, 0, 60)).toBeGreaterThan(0.7);
  expect(opening.memory.inherited).toBeNull();
});

test.each([0, 1, 2, 60_000])(
  'with %i items, empty rounds and full ones stay finite and within their limits',
  (count) => {
    const site = new Site({ ...CENTRAL, noise: 0, maxCells: 10_000 }, itemsUpTo(count, true));
    for (const users of [0, 600, 600]) {
      const { model, queries, memory } = site.run(1, count && users, { rated: site.items.slice(0, 400) }).opening;
      expect(isFiniteModel(model)).toBe(true);
      expect(queries.length > 0).toBe(count > 0);
      expect(total(queries.map(({ rows, width }) => rows * width))).toBeLessThanOrEqual(5000);
      expect(total(queries.map(gridBytes))).toBeLessThan(6000);
      expect(total(queries.map(({ share }) => share))).toBeLessThan(0.9);
      expect(pack(memory).length).toBeLessThan(2 ** 19);
    }
  },
);

test('memory stays bounded while the whole catalogue turns over', () => {
  const site = new Site({ ...CENTRAL, maxCells: 400 }, []);
  for (let round = 0; round < 12; round++) {
    site.items = itemsUpTo(40 * round + 40).slice(-40);
    site.run(1, 0).run(1, 50);
  }
  expect(site.opening.memory.tastes.sums.totals.values.length).toBeLessThanOrEqual(400);
});

test('a device answers alike when items have joined mid-round, and does not throw on a broken model', () => {
  const { model, opening } = new Site(CENTRAL, itemsUpTo(300, true)).run(1, 30);
  const ratings: Ratings = [...userOf('a', itemsUpTo(300)), ['300', 1], ['unlisted', -1]];
  const answers = deviceOf(model, opening, [...model.items, '300'])(ratings);
  expect(answers.filter((answer) => answer !== NOTHING)).toHaveLength(4);
  expect(answers).toEqual(deviceOf(model, opening)(ratings));
  expect(deviceOf({ ...model, hints: {} }, opening)(ratings)).toEqual(answers.map(() => NOTHING));
});

test('who rates what reaches the lists after a few rounds, and not before', () => {
  const site = new Site({ ...CENTRAL, noise: 0.1 }, itemsUpTo(300)).run(2, 500);
  expect(site.model.ranking.itemFactors).toHaveLength(0);
  expect(site.run(2, 300).model.ranking.itemFactors).toHaveLength(300 * 8);
});
