import { diagonal } from '../../math/linear.js';
import { tabulate } from '../../math/matrix.js';
import { at, beside, type Table, tableOf } from '../../math/table.js';
import type { Model, Ranking } from '../../parameters/model.js';
import type { Population } from '../../queries/steps/summary.js';
import type { Embeddings } from './embeddings.js';
import type { Items } from './items.js';

/** The prior precision of a user's own slope on the item bias. Factors have 1. */
const SLOPE_REGULARIZATION = 5;
/** Parts of the variance within a user, which keep a noisy model from being too sure or too unsure. */
const VARIANCE_PARTS = { mostFromItem: 0.5, unlisted: 0.25, leastNoise: 0.5 };

/** The weights of the predicted rating and of the implicit factors, and how alike a user's items are. */
const RANKING = { valueWeight: 1.5, itemScales: 0.5, correlations: 1 / 11 };

/** The regression that a device runs. Its columns are 1, the item bias, the factors, and then any public features. */
export interface Regression {
  features: Table;
  variances: Float64Array;
  /** The diagonal of the prior precision. */
  precision: Float64Array;
}

export function regressionOf(
  { values, posteriorVariances }: Embeddings,
  items: Items,
  { within, userBiasRegularization }: Population,
  spread: number,
): Regression {
  const { covariates, shares } = items;
  const publicPart = tableOf(
    values.rows,
    spread > 0 ? covariates.columns - 1 : 0,
    (row, k) => at(covariates, row, k + 1) * Math.sqrt(spread),
  );
  // The last row stands for unlisted items: average ones, about which there is the most uncertainty.
  const features = beside(
    tableOf(values.rows + 1, 1, () => 1),
    values,
    publicPart,
  );
  const posteriorVarianceAt = (row: number): number =>
    row < values.rows
      ? Math.min(posteriorVariances[row], VARIANCE_PARTS.mostFromItem * within)
      : VARIANCE_PARTS.unlisted * within;
  const precision = tabulate(features.columns, (k) => [userBiasRegularization / within, SLOPE_REGULARIZATION][k] ?? 1);
  // A user weighs the item bias by 1 plus a slope of their own, so it explains that much more.
  const spans = precision.map((value, k) => (k === 0 ? 0 : (k === 1 ? 1 : 0) + 1 / value));
  let explained = 0;
  for (let row = 0, cell = 0; row < shares.length; row++) {
    let variance = posteriorVarianceAt(row);
    for (let k = 0; k < spans.length; k++, cell++) variance += features.values[cell] ** 2 * spans[k];
    explained += shares[row] * variance;
  }
  const noise = Math.max(within - explained, VARIANCE_PARTS.leastNoise * within);
  return {
    features,
    variances: tabulate(features.rows, (row) => noise + posteriorVarianceAt(row)),
    precision,
  };
}

/** A regression and the implicit factors, as a model holds them. */
export function modelFields(
  { features, variances, precision }: Regression,
  mean: number,
  implicitFactors: Table,
): Pick<Model, 'width' | 'features' | 'offsets' | 'variances' | 'precision'> & {
  ranking: Omit<Ranking, 'popularity'>;
} {
  return {
    width: features.columns,
    features: new Float32Array(features.values),
    offsets: new Float32Array(tabulate(features.rows, (row) => mean + at(features, row, 1))),
    variances: new Float32Array(variances),
    precision: new Float32Array(diagonal(precision)),
    ranking: {
      valueWeight: RANKING.valueWeight,
      head: implicitFactors.rows,
      itemFactors: new Float32Array(implicitFactors.values),
      itemScales: new Float32Array(implicitFactors.rows).fill(RANKING.itemScales),
      correlations: new Float32Array(implicitFactors.columns).fill(RANKING.correlations),
    },
  };
}
