// CCD++ (Yu et al. 2013) against the present solvers: in a device's solve, in exact training and from noisy sums.
// npx tsx --conditions=hushrec-source bench/studies/ccd.ts TRAIN [EPSILON] [TEST]
import { loadDataset } from '@hushrec/data';
import {
  addOuter,
  cholesky,
  clamp,
  diagonal,
  dot,
  normals,
  publicUniform,
  solveCholesky,
  tabulate,
  total,
} from '@hushrec/shared/math';
import { type Events, fromUnit, type Model, rowFinder, toUnit } from '@hushrec/shared/parameters';
import { targetOf, TasteSums } from '@hushrec/shared/ranking';
import { eventReader, ratingError } from '@hushrec/simulator';
import { train } from '@hushrec/simulator/training';

/** Exact training has the rank that `auto` picks for MovieLens 1M at epsilon 4, and a ridge for ratings within ±1. */
const EXACT = { rank: 5, ridge: 2, passes: 10, innerIterations: 3 };
/** From noisy sums, CCD++ is given its best of these, which flatters it. `damping` is in deviations of the noise. */
const NOISY = { ranks: [0, 1, 3], passes: [1, 2], dampings: [1, 3, 10], mostResidual: 0.7 };
/** There, factors are scaled for users' entries of about 1, so a user's ridge is about the variance of a rating. */
const NOISY_RIDGE = 0.25;
/** The deviation of an item's starting factors. */
const START_SIZE = 0.1;
/** The layer of the users' biases, then that of the items'. In each, the other side's entries stay 1. */
const [USER_BIAS, ITEM_BIAS, FIRST_FACTOR] = [0, 1, 2];

/** The users or the items: whose each rating is, and their entries in each rank-one layer. */
interface Side {
  owners: Int32Array;
  layers: Float64Array[];
  pinned: number;
}

const [data, epsilon = '4', test] = process.argv.slice(2);
const dataset = await loadDataset({ data, test, feedback: 'ratings', seed: 1 });
const { starts, items: itemOf, values } = dataset.train;
const [userCount, itemCount] = [dataset.userIds.length, dataset.catalogue.length];
const userOf = new Int32Array(itemOf.length);
for (let user = 0; user < userCount; user++) userOf.fill(user, starts[user], starts[user + 1]);
const ratings = values.map((value) => toUnit(dataset.scale, value));
const uniform = publicUniform('ccd');

const settings = {
  trust: 'central',
  delta: 1e-5,
  participation: 1,
  recipe: 'auto',
  transport: 'memory',
  seed: 1,
} as const;
const { model, plan } = await train(dataset, { ...settings, epsilon: Number(epsilon) });
const histories = Array.from({ length: userCount }, (_, user) => user).map(eventReader(dataset, model));
const rowOf = Int32Array.from(
  dataset.catalogue.map(({ id }) => id),
  rowFinder(model),
);

console.log(`Every device's solve, with auto's model of ${model.width} columns at epsilon ${epsilon}:`);
report('Cholesky', () => onDevices(solveExactly));
for (const sweeps of [1, 3, 10])
  report(`${sweeps} sweeps`, () => onDevices((events) => descend(model, events, sweeps)));

console.log(`Training with no privacy, at rank ${EXACT.rank}:`);
for (const passes of [3, EXACT.passes]) {
  report(`ALS, ${passes} passes`, () => als(passes));
  report(`CCD++, ${passes} passes`, () => ccd(passes));
}

const trials = NOISY.ranks.flatMap((rank) =>
  NOISY.passes.flatMap((passes) =>
    NOISY.dampings.map((damping) => ({ rank, passes, damping, rmse: rmseOf(noisyCcd(rank, passes, damping)) })),
  ),
);
const { rmse, ...best } = trials.reduce((a, b) => (b.rmse < a.rmse ? b : a));
console.log(`CCD++ from noisy sums at epsilon ${epsilon}: RMSE ${rmse.toFixed(4)} with ${JSON.stringify(best)}`);

type Predictor = (user: number, item: number) => number;

function report(name: string, fit: () => Predictor): void {
  const began = performance.now();
  const predict = fit();
  const milliseconds = performance.now() - began;
  console.log(`  RMSE ${rmseOf(predict).toFixed(4)}  ${milliseconds.toFixed(0).padStart(6)} ms  ${name}`);
}

function rmseOf(predict: Predictor): number {
  const { starts: firsts, items } = dataset.test;
  const predictions = new Float64Array(items.length);
  for (let user = 0; user < userCount; user++)
    for (let i = firsts[user]; i < firsts[user + 1]; i++)
      predictions[i] = fromUnit(dataset.scale, predict(user, items[i]));
  return ratingError(dataset, predictions).rmse;
}

function onDevices(solve: (events: Events) => Float64Array): Predictor {
  const tastes = histories.map(solve);
  return (user, item) => model.offsets[rowOf[item]] + dot(tastes[user], model.features, rowOf[item] * model.width);
}

function solveExactly({ rows, values: own }: Events): Float64Array {
  const sums = new TasteSums(model);
  for (let i = 0; i < rows.length; i++) sums.add(rows[i], own[i]);
  return sums.solve().mean;
}

/** With the items fixed, CCD++ is coordinate descent: t_k += (sum f_k r / v - p_k t_k) / (p_k + sum f_k^2 / v). */
function descend(given: Model, { rows, values: own }: Events, sweeps: number): Float64Array {
  const { width, features, offsets, variances, precision } = given;
  const taste = new Float64Array(width);
  const residuals = own.map((value, i) => targetOf(given, value) - offsets[rows[i]]);
  for (let step = 0; step < sweeps * width; step++) {
    const k = step % width;
    let curvature = precision[k * width + k];
    let gradient = -curvature * taste[k];
    for (let i = 0; i < rows.length; i++) {
      const weighted = features[rows[i] * width + k] / variances[rows[i]];
      gradient += weighted * residuals[i];
      curvature += weighted * features[rows[i] * width + k];
    }
    const change = gradient / curvature;
    taste[k] += change;
    for (let i = 0; i < rows.length; i++) residuals[i] -= change * features[rows[i] * width + k];
  }
  return taste;
}

function start(rank: number): [users: Side, items: Side] {
  const layers = (entries: (k: number) => Float64Array): Float64Array[] =>
    Array.from({ length: FIRST_FACTOR + rank }, (_, k) => entries(k));
  const users = layers((k) => new Float64Array(userCount).fill(k === ITEM_BIAS ? 1 : 0));
  const items = layers((k) =>
    k < FIRST_FACTOR
      ? new Float64Array(itemCount).fill(k === USER_BIAS ? 1 : 0)
      : normals(uniform, itemCount).map((normal) => START_SIZE * normal),
  );
  return [
    { owners: userOf, layers: users, pinned: ITEM_BIAS },
    { owners: itemOf, layers: items, pinned: USER_BIAS },
  ];
}

function predictorOf(users: Side, items: Side): Predictor {
  return (user, item) => users.layers.reduce((sum, layer, k) => sum + layer[user] * items.layers[k][item], 0);
}

/** Each owner's whole vector at once: x = (sum y y' + ridge I)^-1 sum r y, over the other side's vectors y. */
function als(passes: number): Predictor {
  const sides = start(EXACT.rank);
  const width = FIRST_FACTOR + EXACT.rank - 1;
  for (let step = 0; step < 2 * passes; step++) {
    const [side, other] = [sides[step % 2], sides[1 - (step % 2)]];
    const [free, given] = [side, other].map(({ layers }) => layers.filter((_, k) => k !== side.pinned));
    const vectors = tabulate(given[0].length * width, (cell) => given[cell % width][Math.floor(cell / width)]);
    const grams = Array.from(free[0], () => diagonal(new Float64Array(width).fill(EXACT.ridge)));
    const sums = Array.from(free[0], () => new Float64Array(width));
    for (let i = 0; i < ratings.length; i++) {
      const [owner, partner] = [side.owners[i], other.owners[i]];
      const target = ratings[i] - other.layers[side.pinned][partner];
      addOuter(grams[owner], width, 1, vectors, partner * width);
      for (let k = 0; k < width; k++) sums[owner][k] += target * vectors[partner * width + k];
    }
    grams.forEach((gram, owner) =>
      solveCholesky(cholesky(gram, width), sums[owner]).forEach((value, k) => (free[k][owner] = value)),
    );
  }
  return predictorOf(...sides);
}

/** One layer at a time, against the residuals that all the others leave. */
function sweepLayers(
  [users, items]: Side[],
  passes: number,
  refit: (k: number, residuals: Float64Array) => void,
): Predictor {
  const residuals = ratings.slice();
  const add = (k: number, sign: number): void => {
    const [u, v] = [users.layers[k], items.layers[k]];
    for (let i = 0; i < residuals.length; i++) residuals[i] += sign * u[userOf[i]] * v[itemOf[i]];
  };
  for (let step = 0; step < passes * users.layers.length; step++) {
    const k = step % users.layers.length;
    add(k, 1);
    refit(k, residuals);
    add(k, -1);
  }
  return predictorOf(users, items);
}

/** The paper's rank-one update: x = sum r y / (ridge + sum y^2). */
function refitSide(side: Side, other: Side, k: number, residuals: Float64Array, ridge = EXACT.ridge): void {
  if (k === side.pinned) return;
  const [entries, given] = [side.layers[k], other.layers[k]];
  const curvatures = new Float64Array(entries.length).fill(ridge);
  entries.fill(0);
  for (let i = 0; i < residuals.length; i++) {
    const partner = given[other.owners[i]];
    entries[side.owners[i]] += residuals[i] * partner;
    curvatures[side.owners[i]] += partner * partner;
  }
  for (let owner = 0; owner < entries.length; owner++) entries[owner] /= curvatures[owner];
}

function ccd(passes: number): Predictor {
  const [users, items] = start(EXACT.rank);
  return sweepLayers([users, items], passes, (k, residuals) => {
    for (let inner = 0; inner < (k < FIRST_FACTOR ? 1 : EXACT.innerIterations); inner++) {
      refitSide(users, items, k, residuals);
      refitSide(items, users, k, residuals);
    }
  });
}

/**
 * A layer is a round, in which both sums of the item update are released. A device with n ratings clamps its terms and
 * divides them by sqrt(n), which bounds their norm: v = sum r sign(x) / (sum min(|x|, 1) + damping x noise).
 */
function noisyCcd(rank: number, passes: number, damping: number): Predictor {
  const [users, items] = start(rank);
  const noise = plan.task.noise * Math.sqrt(2 * passes * (rank + 1));
  return sweepLayers([users, items], passes, (k, residuals) => {
    refitSide(users, items, k, residuals, NOISY_RIDGE);
    if (k === USER_BIAS) return;
    const numerators = normals(uniform, itemCount).map((normal) => NOISY.mostResidual * noise * normal);
    const denominators = normals(uniform, itemCount).map((normal) => noise * normal);
    // Only the product of the two sides matters, so the users' entries are brought to a public scale.
    const [entries, size] = [users.layers[k], k === ITEM_BIAS ? 1 : sizeOf(users.layers[k])];
    for (let i = 0; i < residuals.length; i++) {
      const [user, item] = [userOf[i], itemOf[i]];
      const weight = 1 / Math.sqrt(starts[user + 1] - starts[user]);
      numerators[item] +=
        weight * Math.sign(entries[user]) * clamp(residuals[i], -NOISY.mostResidual, NOISY.mostResidual);
      denominators[item] += weight * Math.min(Math.abs(entries[user]) / size, 1);
    }
    items.layers[k] = numerators.map((sum, item) => sum / (Math.max(denominators[item], 0) + damping * noise));
    refitSide(users, items, k, residuals, NOISY_RIDGE);
  });
}

/** The users' mean magnitude. A deployment would have to pay for it, so giving it free favours CCD++. */
function sizeOf(entries: Float64Array): number {
  return total(entries.map(Math.abs)) / entries.length;
}
