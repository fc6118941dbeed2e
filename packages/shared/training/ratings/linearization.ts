import { sumOver, tabulate } from '../../math/matrix.js';
import { at, cross, identity, mapTable, plusDiagonal, solve, type Table, tableOf } from '../../math/table.js';
import type { Items } from './items.js';
import type { Regression } from './regression.js';

/** The bias has 1 + this / strength of a device's direction: where noise is heavy, it is all that can be learned. */
const BIAS_EMPHASIS = 10;
/** Tuned corrections to the linear account, which leaves out clipping and the spread of histories' lengths. */
const GAINS = { response: 0.9, selfInfluence: 1.1 };

/** What a taste round measures. A `joint` one measures biases and factors at once, under one set of item weights. */
export type TasteKind = 'joint' | 'biases' | 'factors';

/** What a taste round should return, by the model's own account of a typical device. */
export interface Linearization {
  /** How devices scale their taste before they take its direction. */
  stretch: Float64Array;
  residualSize: number;
  /** The second moment of a device's estimated weights on the embeddings. */
  moment: Table;
  /** A round returns propensity x (response x the true embeddings + self-influence x the published ones). */
  response: Table;
  /** A rating turns its own device's direction towards its item, which would confirm any factor, right or wrong. */
  selfInfluence: Table;
}

export function linearize(
  regression: Regression,
  items: Items,
  embeddings: number,
  strength: number,
  kind: TasteKind = 'joint',
): Linearization {
  const { features, variances, precision } = regression;
  const typicalLength = items.rootLength ** 2;
  const typicalGram = cross(
    features,
    features,
    items.shares.map((share, row) => (typicalLength * share) / variances[row]),
  );
  const fullCovariance = solve(plusDiagonal(typicalGram, precision), identity(features.columns));
  const posteriorCovariance = tableOf(embeddings, embeddings, (a, b) => at(fullCovariance, a + 1, b + 1));
  // A device weighs the bias by 1 plus its own slope.
  const moment = mapTable(
    posteriorCovariance,
    (value, a, b) => (a === b ? 1 / precision[a + 1] + (a === 0 ? 1 : 0) : 0) - value,
  );

  const factorStretch = Math.sqrt((embeddings - 1) / (sumOver(embeddings - 1, (k) => at(moment, k + 1, k + 1)) + 1e-9));
  const stretch = tabulate(embeddings, (k) => (k === 0 ? 1 + BIAS_EMPHASIS / strength : factorStretch));
  if (kind === 'biases') stretch.fill(0, 1);
  if (kind === 'factors') stretch[0] = 0;
  // A device leaves in its residuals only the factors that the round asks about.
  const asked = kind === 'biases' ? 1 : embeddings;
  let squares = 0;
  for (let row = 0; row < items.shares.length; row++) {
    let variance = variances[row];
    for (let k = 2; k <= asked; k++) variance += features.values[row * features.columns + k] ** 2;
    squares += items.shares[row] * variance;
  }
  const residualSize = Math.sqrt(squares);
  const length = residualSize * Math.sqrt(sumOver(embeddings, (k) => stretch[k] ** 2 * at(moment, k, k)));
  const scaled = (table: Table, factor: number): Table =>
    mapTable(table, (value, k) => (factor * value * stretch[k]) / length);
  return {
    stretch,
    residualSize,
    moment,
    response: scaled(moment, GAINS.response),
    selfInfluence: scaled(posteriorCovariance, GAINS.selfInfluence),
  };
}

/** A square table over the embeddings, without the bias's row and column. */
export function factorBlock(table: Table): Table {
  return tableOf(table.rows - 1, table.columns - 1, (a, b) => at(table, a + 1, b + 1));
}
