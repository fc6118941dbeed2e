import { diagonal } from '../../../math/linear.js';
import { asTable, tableOf, zeros } from '../../../math/table.js';
import { blankModel, type Model } from '../../../parameters/model.js';
import type { Published } from '../../../parameters/published.js';
import { ANCHOR } from '../../../queries/steps/calibration.js';
import { reorderer } from '../by-id.js';
import type { LiveTask } from '../contract.js';
import type { FactorFields } from '../learner.js';
import { type Audiences, propensitiesOf } from './audiences.js';
import type { Agreement } from './correlations.js';
import { precisionBehind } from './sizes.js';

/**
 * Inherited factors have been shrunk already, so they get only this part of the variance that their precision implies.
 */
const VARIANCE_LEFT = 0.02;
/** An inherited correlation weighs as much as a few rounds' anchors. */
const INHERITED_ANCHOR = 5000;
/** The top offset of a `dp-als` model is worth this much in log-odds, which keeps its order against the other signals. */
const TOP_LOG_ODDS = 8;

export interface Factors {
  /** The sum of the precisions of the rounds so far. */
  precision: number;
  audiences: Audiences;
  agreement: Agreement;
}

/** The sums that would have given the model's item factors and correlations. */
export function inheritFactors(model?: Model): Factors {
  const none = new Float64Array(0);
  if (!model || model.ranking.correlations.length === 0 || model.ranking.popularity.length === 0) {
    const audiences = { items: [], sums: zeros(0, 0), exposures: none, variances: none };
    return { precision: 0, audiences, agreement: { products: zeros(0, 0), anchor: 0, variance: 0 } };
  }
  const { head, itemFactors, correlations, popularity } = model.ranking;
  const rank = correlations.length;
  const precision = precisionBehind(head, rank);
  const exposures = propensitiesOf(popularity, head).map((propensity) => precision * propensity ** 2);
  // A device's unit direction has about 1 / rank of its square on each axis, and the correlation is the part that its
  // items share.
  const sums = tableOf(
    head,
    rank,
    (row, k) => exposures[row] * itemFactors[row * rank + k] * Math.sqrt(correlations[k] / rank),
  );
  const variances = exposures.map((exposure) => VARIANCE_LEFT * exposure);
  const products = asTable(diagonal(correlations.map((value) => (value * INHERITED_ANCHOR) / ANCHOR ** 2)), rank);
  return {
    precision,
    audiences: { items: model.items.slice(0, head), sums, exposures, variances },
    agreement: { products, anchor: INHERITED_ANCHOR, variance: 0 },
  };
}

/** A model that ranks by predicted value, as `dp-als` does. Nothing here can go on training it, so it is kept and fades. */
export type Regression = Pick<Model, 'items' | 'width' | 'features' | 'offsets' | 'precision'> & {
  valueWeight: number;
};

export function inheritRegression(inherited?: Published): Regression | null {
  const model = inherited?.factors;
  const top = model?.offsets.reduce((most, offset) => Math.max(most, offset), 0);
  if (!model?.ranking.valueWeight || !top) return null;
  const { items, width, features, offsets, precision, ranking } = model;
  const valueWeight = inherited?.live ? ranking.valueWeight : TOP_LOG_ODDS / top;
  return { items, width, features, offsets, precision, valueWeight };
}

/** The model's fields for these rows, with no item factors. */
export function regressionFields(
  { feedback, scale }: LiveTask,
  regression: Regression | null,
  items: string[],
): FactorFields {
  const blank = blankModel(feedback, scale, items);
  if (!regression) return blank;
  const { width, precision } = regression;
  const carried = reorderer(regression.items, items);
  const features = new Float32Array((items.length + 1) * width);
  features.set(carried(regression.features, 0, width));
  blank.offsets.set(carried(regression.offsets));
  return { ...blank, width, features, precision };
}
