import { dot } from '../../../../math/linear.js';
import { asShares } from '../../../../math/matrix.js';
import { at, resized, type Table, tableOf } from '../../../../math/table.js';
import { blankModel, type Model } from '../../../../parameters/model.js';
import type { Progress, Run } from '../../contract.js';
import { type Factors, type Head, headOf, itemFactorsOf, probeOf } from './factors.js';
import type { ClicksMemory, ClicksRound } from './memory.js';
import { byPopularity, type Popularity } from './popularity.js';

/** Below 1 because a user's own factors already favour popular items. */
const POPULARITY_POWER = 0.85;
/** Factors are scaled by popularity to this lower power, which leaves rarer items a chance to rise. */
const SCALE_POWER = 0.7;

/** The catalogue in order of popularity, and a model that ranks by that alone. */
export interface Ranked {
  order: Float64Array;
  means: Float64Array;
  model: Model;
}

export function rankedBy(run: Run, popularity: Popularity, head: number): Ranked {
  const order = byPopularity(popularity);
  const means = order.map((item) => popularity.means[item]);
  return { order, means, model: popularityModel(run, order, means, head) };
}

/** The head, and the regressors of all rows: a column of ones, then the public features. */
export function headFor({ order, means }: Ranked, { sizes, features }: ClicksRound): { head: Head; regressors: Table } {
  const regressors = tableOf(order.length, features.columns + 1, (row, k) =>
    k === 0 ? 1 : at(features, order[row], k - 1),
  );
  return { head: headOf(means.slice(0, sizes.head), resized(regressors, sizes.head)), regressors };
}

/** Learns new factors, and publishes them in the form that the next step reads. */
export function withFactors(
  memory: ClicksMemory,
  round: ClicksRound,
  learn: (head: Head) => Factors,
): Progress<ClicksMemory> {
  const { run, sizes, next } = round;
  const ranked = rankedBy(run, memory.popularity as Popularity, sizes.head);
  const { head } = headFor(ranked, round);
  const factors = learn(head);
  const model = next?.steps.includes('calibration')
    ? withItemFactors(ranked.model, itemFactorsOf(factors, head), sizes.head, new Float64Array(sizes.rank))
    : {
        ...ranked.model,
        hints: { weights: Float32Array.from(head.weights), probe: Float32Array.from(probeOf(factors, head).values) },
      };
  return { model, memory: { ...memory, factors } };
}

export function withItemFactors(model: Model, itemFactors: Table, head: number, correlations: Float64Array): Model {
  const itemScales = model.ranking.popularity
    .slice(0, itemFactors.rows)
    .map((popularity) => popularity ** (SCALE_POWER / POPULARITY_POWER));
  return {
    ...model,
    ranking: {
      ...model.ranking,
      head,
      itemFactors: Float32Array.from(itemFactors.values),
      itemScales,
      correlations: Float32Array.from(correlations),
    },
  };
}

function popularityModel({ task, catalogue }: Run, order: Float64Array, means: Float64Array, head: number): Model {
  const model = blankModel(
    task.feedback,
    task.scale,
    Array.from(order, (item) => catalogue[item].id),
  );
  // 1 for the item of a typical click.
  const typical = Math.exp(dot(asShares(means.slice(0, Math.max(head, 1))), means.map(Math.log)));
  const popularity = Float32Array.from(means, (mean) => (mean / typical) ** POPULARITY_POWER);
  return { ...model, ranking: { ...model.ranking, valueWeight: 0, popularity } };
}
