import { sumOver, tabulate } from '../../../../math/matrix.js';
import { whitened } from '../../../../math/statistics.js';
import { asTable, at, beside, mapTable, resized, type Table, tableOf, zeros } from '../../../../math/table.js';
import { blankModel, type Model } from '../../../../parameters/model.js';
import type { RoundOutline } from '../../../../queries/round.js';
import type { Audience } from '../../../ratings/audience.js';
import { biasVariance, type Embeddings, NEW_FACTOR, PROVEN_PART } from '../../../ratings/embeddings.js';
import { type Items, randomColumns } from '../../../ratings/items.js';
import { linearize, type TasteKind } from '../../../ratings/linearization.js';
import { hedgedForNewItems } from '../../../ratings/newcomers.js';
import { modelFields, type Regression, regressionOf } from '../../../ratings/regression.js';
import type { Progress, Run } from '../../contract.js';
import { estimate } from './estimate.js';
import { focusedItems, recountWeights } from './item-weights.js';
import type { Learned, RatingsMemory } from './memory.js';
import { ratingsSizes } from './outline.js';
import { alternates, tasteKind, tasteWidth } from './schedule.js';

/** The prior deviation of a user's slope on each. They are small, so they cost little where no such taste exists. */
const DEVIATIONS = { popularity: 0.04, implicitFactors: 0.015 };

/** Makes the model for the first of the `later` rounds or, with none left, the finished one. */
export function conclude(
  run: Run,
  learned: Learned,
  moment: Table | undefined,
  later: RoundOutline[],
): Progress<RatingsMemory> {
  const { population, items, spread, audience } = learned;
  const { sure, sureBiases, likely } = estimate(run, learned, moment as Table);
  const hedged = (embeddings: Embeddings): Regression =>
    regressionOf(hedgedForNewItems(embeddings, items), items, population, spread);
  // Until this holds, devices predict cautiously.
  const proven = biasVariance(sureBiases, items.shares) > PROVEN_PART * population.within;

  const next = later.at(0);
  const width = next ? tasteWidth(next) : 0;
  const kind = tasteKind(run, width);
  const seeding = width > likely.values.columns;
  const embeddings = seeding
    ? beside(likely.values, firstFactors(run, learned, likely.values, width - 1))
    : likely.values;
  const regression = regressionOf({ ...likely, values: embeddings }, items, population, spread);
  const linearization = linearize(regression, items, embeddings.columns, ratingsSizes(run.task).strength, kind);
  const memory = {
    ...learned,
    audience: later.some(({ steps }) => steps.includes('audience')) ? audience : concluded(audience),
    embeddings,
    linearization,
  };
  if (!next) {
    const plain = hedged(proven ? likely : sure());
    // Factors from joint rounds hold all that the side features would add.
    const needsMore = proven && (likely.values.columns === 1 || alternates(run));
    const finished = needsMore ? withSideFeatures(plain, items, audience.implicitFactors) : plain;
    return { model: modelOf(run, finished, items, population.mean, audience.implicitFactors), memory };
  }

  const hints = {
    weights: itemWeights(run, learned, kind),
    stretch: kind === 'biases' ? [1] : linearization.stretch,
    residualSize: [linearization.residualSize],
    probe: next.steps.includes('audience') ? audience.probe.values : [],
    covariates:
      next.steps.includes('slopes') || next.steps.includes('spread')
        ? resized(items.covariates, items.covariates.rows + 1).values
        : [],
  };
  const model = {
    ...modelOf(run, regression, items, population.mean),
    hints: Object.fromEntries(Object.entries(hints).map(([name, values]) => [name, new Float32Array(values)])),
  };
  return { model, memory, published: proven ? undefined : modelOf(run, hedged(sure()), items, population.mean) };
}

/** How devices spread their norm over the items in the next round. */
function itemWeights({ task }: Run, { items, firstCount }: Learned, kind: TasteKind): Float64Array {
  if (firstCount) return recountWeights(items, firstCount);
  return kind === 'factors' ? focusedItems(items, task).weights : items.weights;
}

/** Factors start from what is already known of the items, with random columns for the rest. */
function firstFactors({ seed }: Run, { items, audience }: Learned, biases: Table, rank: number): Table {
  const known = beside(asTable(items.logPopularity), biases, audience.implicitFactors);
  const sizes = Array.from({ length: known.columns }, (_, k) =>
    Math.sqrt(sumOver(items.shares.length, (row) => items.shares[row] * at(known, row, k) ** 2)),
  );
  const start = mapTable(randomColumns(items, `${seed} factors`, biases.rows, rank), (normal, row, k) =>
    k < known.columns ? NEW_FACTOR.chance * normal + at(known, row, k) / (sizes[k] + 1e-9) : normal,
  );
  return mapTable(whitened(start, items.propensity), (value) => NEW_FACTOR.size * value);
}

/**
 * After its last round only the implicit factors are read, and the rest would be stored again with every later round.
 */
function concluded(audience: Audience): Audience {
  const none = zeros(audience.implicitFactors.rows, 0);
  return { ...audience, raters: none, probe: none };
}

/** The top 10 goes by popularity, by what like-minded people rate, and by the predicted rating. */
function modelOf(
  { task, catalogue }: Run,
  regression: Regression,
  items: Items,
  mean: number,
  implicitFactors = zeros(0, 0),
): Model {
  const ids = Array.from(items.order, (item) => catalogue[item].id);
  const fields = modelFields(regression, mean, implicitFactors);
  return {
    ...blankModel(task.feedback, task.scale, ids),
    ...fields,
    ranking: { ...fields.ranking, popularity: new Float32Array(items.logPopularity) },
  };
}

/**
 * Lets a device fit its own taste for popular items, and along the axes of who rates what. Both were paid for already,
 * and carry what the factors are too few or too noisy to hold. Popularity says nothing of an item that may be new.
 */
function withSideFeatures(regression: Regression, { covariates, newness }: Items, implicitFactors: Table): Regression {
  const features = beside(
    regression.features,
    tableOf(covariates.rows, 1, (row) => DEVIATIONS.popularity * (1 - newness[row]) * at(covariates, row, 0)),
    mapTable(implicitFactors, (value) => DEVIATIONS.implicitFactors * value),
  );
  return { ...regression, features, precision: tabulate(features.columns, (k) => regression.precision[k] ?? 1) };
}
