// Where a scheduled `auto` run on ratings loses accuracy under `central`. Without TEST, a tenth of TRAIN is held out.
// npx tsx --conditions=hushrec-source bench/studies/scheduled-loss.ts TRAIN [EPSILONS] [SEEDS] [TEST]
import { loadDataset } from '@hushrec/data';
import { bisect, seededBytes, sumOver, total } from '@hushrec/shared/math';
import { encodeModel } from '@hushrec/shared/parameters';
import { addNoise, calibrate, estimatesFrom, exactGaussianEpsilon, priceRounds, Random } from '@hushrec/shared/privacy';
import { makePlan, type Plan } from '@hushrec/shared/protocol';
import { outlineOf, type StepName } from '@hushrec/shared/queries';
import { RECIPES, type Run } from '@hushrec/shared/training';
import { predictTest, ratingError, tallyOf } from '@hushrec/simulator';

const DELTA = 1e-5;

type Query = Run['rounds'][number]['queries'][number];
type Selector = (step: StepName, query: Query) => boolean;

interface Variant {
  /** Changes the public numbers that the recipe sizes itself by, and not the noise. */
  task?: (task: Plan['task']) => Plan['task'];
  /** Changes a query. Shares are then scaled to fill the budget. */
  query?: (step: StepName, query: Query) => Query;
  /** These queries get no noise. That is not private, and only shows what their noise costs. */
  exact?: Selector;
  /** The epsilon that Renyi accounting is given. */
  epsilon?: (epsilon: number) => number;
}

const [data, epsilons = '1,4', seeds = '3', test] = process.argv.slice(2);
const dataset = await loadDataset({ data, test, feedback: 'ratings', seed: 1 });
const { catalogue, scale } = dataset;
const devices = Int32Array.from(dataset.userIds, (_, device) => device);

const isBiases: Selector = (step, { width }) => step === 'taste' && width === 1;
const isFactors: Selector = (step, { width }) => step === 'taste' && width > 1;
const isPopularity: Selector = (step) => step === 'popularity';
const isAudience: Selector = (step) => step === 'audience';
const withShare = (selects: Selector, times: number): Variant => ({
  query: (step, query) => (selects(step, query) ? { ...query, share: times * query.share } : query),
});
const withRank = (times: number): Variant => ({
  query: (step, query) =>
    isFactors(step, query) ? { ...query, width: 1 + Math.ceil(times * (query.width - 1)) } : query,
});

const VARIANTS: Record<string, Variant> = {
  'the default': {},
  'no noise on popularity': { exact: isPopularity },
  'no noise on the audience': { exact: isAudience },
  'no noise on biases': { exact: isBiases },
  'no noise on factors': { exact: isFactors },
  'no noise': { exact: () => true },
  'no noise, and sizes to suit': { exact: () => true, task: (task) => ({ ...task, noise: 0 }) },
  'joint rounds, one count': { task: (task) => ({ ...task, cohorts: true }) },
  'half the rank': withRank(0.5),
  'twice the rank': withRank(2),
  'half the head': { task: (task) => ({ ...task, maxCells: widestRound(task) / 2 }) },
  'twice the share for popularity': withShare(isPopularity, 2),
  'half the share for factors': withShare(isFactors, 0.5),
  'twice the share for factors': withShare(isFactors, 2),
  'exact Gaussian accounting': {
    epsilon: (epsilon) =>
      bisect((stated) => exactGaussianEpsilon(1 / calibrate(stated, DELTA), DELTA) <= epsilon, epsilon, 2 * epsilon),
  },
};

console.log(`RMSE, as the mean ± deviation of ${seeds} seeds, at epsilon ${epsilons}`);
for (const [name, variant] of Object.entries(VARIANTS)) {
  const cells = epsilons.split(',').map((epsilon) => {
    const errors = Array.from({ length: Number(seeds) }, (_, i) =>
      rmseOf(planOf(variant, Number(epsilon), i + 1), i + 1),
    );
    const mean = total(errors) / errors.length;
    const variance = sumOver(errors.length, (i) => (errors[i] - mean) ** 2) / Math.max(errors.length - 1, 1);
    return `${mean.toFixed(4)} ± ${Math.sqrt(variance).toFixed(4)}`;
  });
  console.log(`${cells.join('   ')}   ${name}`);
}

function widestRound(task: Plan['task']): number {
  return Math.max(
    ...RECIPES.auto.outline(task).flatMap(({ queries }) => queries.map(({ rows, width }) => rows * width)),
  );
}

function defaultPlan(epsilon: number, seed: number): Plan {
  const settings = { recipe: 'auto', feedback: 'ratings', trust: 'central', scale, epsilon, delta: DELTA } as const;
  return makePlan({ ...settings, users: devices.length }, catalogue, `${seed} plan`);
}

function planOf(variant: Variant, target: number, seed: number): Plan {
  const epsilon = variant.epsilon?.(target) ?? target;
  const plan = defaultPlan(epsilon, seed);
  const task = variant.task?.(plan.task) ?? plan.task;
  const outline = RECIPES.auto.outline(task);
  const changed = outline.map(({ steps, queries }) =>
    queries.map((query, i) => variant.query?.(steps[i], query) ?? query),
  );
  const priced = priceRounds({ trust: 'central', epsilon, delta: DELTA }, devices.length, false, changed);
  const rounds = priced.map((round, index) => {
    const { steps } = outline[index];
    return {
      ...round,
      step: steps.join('+'),
      queries: round.queries.map((query, i) => (variant.exact?.(steps[i], query) ? { ...query, sigma: 0 } : query)),
    };
  });
  return { ...plan, task, rounds };
}

/** The real devices, noise and recipe, without the aggregator, which would refuse a plan that it had not made. */
function rmseOf(plan: Plan, seed: number): number {
  const run = { task: plan.task, rounds: plan.rounds.map(outlineOf), catalogue, seed: plan.seed };
  const noise = new Random(seededBytes(`${seed} noise`), 2 ** 16);
  const firstRounds = new Int32Array(devices.length);
  let progress = RECIPES.auto.start(run);
  plan.rounds.forEach((terms, round) => {
    const tally = tallyOf(dataset, { plan, round, model: encodeModel(progress.model), seed, devices, firstRounds });
    const estimates = estimatesFrom(plan.trust, terms, addNoise(plan.trust, terms, tally, noise), devices.length);
    progress = RECIPES.auto.update(run, progress, round, estimates);
  });
  return ratingError(dataset, predictTest(dataset, progress.model).ratings).rmse;
}
