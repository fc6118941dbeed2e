import { sumOver } from '../../../../math/matrix.js';
import { asTable, at, beside, mapTable, resized, type Table } from '../../../../math/table.js';
import type { Progress, RoundOutline, Run } from '../../recipe.js';
import { concluded } from './audience.js';
import type { Embeddings } from './embeddings.js';
import { estimate } from './estimate.js';
import { focusedItems } from './focus.js';
import { randomColumns } from './items.js';
import { linearize } from './linearization.js';
import type { Learned, RatingsMemory } from './memory.js';
import { hedgedForNewItems } from './newcomers.js';
import { ratingsSizes } from './outline.js';
import { recountWeights } from './recount.js';
import { modelOf, regressionOf, type Regression } from './regression.js';
import { alternates, tasteKind, tasteWidth, type TasteKind } from './schedule.js';
import { withSideFeatures } from './side-features.js';
import { whitened } from './statistics.js';

/** Once significant biases explain this part of a user's variance, there is room for what only probably helps. */
export const PROVEN_PART = 0.03;

/** A new factor starts at about a real one's size, with this much chance mixed into what is known of the items. */
export const NEW_FACTOR = { size: 0.07, chance: 0.3 };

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
  const proven =
    sumOver(items.shares.length, (row) => items.shares[row] * at(sureBiases, row, 0) ** 2) >
    PROVEN_PART * population.within;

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
