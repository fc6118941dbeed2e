import { sumOver, tabulate } from '../../math/matrix.js';
import { chanceLevel, gate, type Signal, signalIn } from '../../math/statistics.js';
import {
  addProduct,
  at,
  beside,
  cross,
  mapTable,
  plusDiagonal,
  solve,
  type Table,
  tableOf,
  zeros,
} from '../../math/table.js';
import { BIAS_PRIOR_VARIANCE } from '../../queries/steps/slopes.js';
import type { Items } from './items.js';

/** The slope on a regressor of size 1 has a prior variance of a typical bias's over this. */
const REGULARIZATION = 3;
/** Added to the chance level, which alone is too lax with few regressors. */
const SIGNIFICANCE_MARGIN = 3;
/** Items are weighted as if the regression left a typical bias's variance over this. */
const RESIDUAL_DIVISOR = 10;
/** How much sampling error counts beside privacy noise when axes are brought to even units. */
const SAMPLING_WEIGHT = 0.1;

/**
 * The sizes at which covariates and the implicit factors enter the regression, which set how freely their slopes move.
 */
const SIZES = { covariates: 1.5, implicitFactors: 0.5 };

/**
 * All rounds so far in one sum: `total` = propensity x `gain` x the true embeddings, plus noise. The rest is for each
 * column.
 */
export interface Tastes {
  rounds: number;
  total: Table;
  gain: Table;
  noise: Float64Array;
  /** The sum of the rounds' weights, and the variance that comes from who happened to turn out. */
  weight: Float64Array;
  samplingVariances: Float64Array;
  people: number;
}

interface Measurements {
  /** Turns a measured row into embeddings. */
  toEmbeddings: Table;
  /** Each head item's error, and the part of it that is sampling and not privacy noise. */
  variances: Float64Array;
  sampling: Float64Array;
}

/** What the taste rounds measured of the head, as `regressors` x `slopes` + `rest`. */
export interface Fit extends Measurements {
  regressors: Table;
  slopes: Table;
  rest: Table;
  /** From 0 to 1 for each column of `slopes`: how clearly it stands out from noise. */
  significance: Float64Array;
  /** What `rest` holds beyond noise, and the variance that it was expected to have. */
  signal: Signal;
  typical: number;
}

/** Regresses the measurements, less the biases that are taken as given, on what is known of the items. */
export function fitTastes(tastes: Tastes, items: Items, implicitFactors: Table, baseBiases: Float64Array): Fit {
  const { measured, ...measurements } = inEvenUnits(tastes, items, baseBiases);
  const { toEmbeddings, variances } = measurements;
  const typical = BIAS_PRIOR_VARIANCE / at(toEmbeddings, 0, 0) ** 2;
  const regressors = beside(zeros(baseBiases.length, 1), items.covariates, implicitFactors);
  for (let row = 0; row < regressors.rows; row++) regressors.values[row * regressors.columns] = 1;
  const ridge = tabulate(
    regressors.columns,
    (k) =>
      REGULARIZATION /
      typical /
      (k === 0 ? 1 : k <= items.covariates.columns ? SIZES.covariates : SIZES.implicitFactors) ** 2,
  );
  const weights = variances.map((variance) => 1 / (variance + typical));
  const evidence = cross(regressors, measured, weights);
  const slopes = solve(plusDiagonal(cross(regressors, regressors, weights), ridge), evidence);
  const significance = tabulate(slopes.columns, (k) =>
    gate(
      sumOver(regressors.columns, (i) => at(slopes, i, k) * at(evidence, i, k)),
      chanceLevel(regressors.columns) + SIGNIFICANCE_MARGIN,
    ),
  );
  const rest = addProduct(
    measured,
    regressors,
    mapTable(slopes, (slope) => -slope),
  );
  return {
    ...measurements,
    regressors,
    slopes,
    rest,
    significance,
    signal: signalIn(rest, variances, typical / RESIDUAL_DIVISOR),
    typical,
  };
}

/**
 * The sums for each unit of propensity, less the base biases, in units where the error is the same along every axis.
 */
function inEvenUnits(
  tastes: Tastes,
  { propensity, meanSquareWeight }: Items,
  baseBiases: Float64Array,
): Measurements & { measured: Table } {
  const { rows, columns: width, values: totals } = tastes.total;
  const samplingVariances = tastes.samplingVariances.map(
    (variance, k) => (variance + tastes.weight[k] ** 2 / tastes.people) / width,
  );
  const medianSquareWeight = meanSquareWeight.slice().sort()[meanSquareWeight.length >> 1];
  const levels = tastes.noise.map(
    (variance, k) => variance + SAMPLING_WEIGHT * samplingVariances[k] * medianSquareWeight,
  );
  const [meanSampling, meanNoise] = [samplingVariances, tastes.noise].map(
    (variances) => sumOver(width, (k) => variances[k] / levels[k]) / width,
  );
  const deviations = levels.map(Math.sqrt);
  const sampling = propensity.map((weight, row) => (meanSampling * meanSquareWeight[row]) / weight ** 2);
  const measured = zeros(rows, width);
  const gains = tastes.gain.values;
  for (let row = 0, cell = 0; row < rows; row++)
    for (let k = 0; k < width; k++, cell++)
      measured.values[cell] = (totals[cell] / propensity[row] - baseBiases[row] * gains[k * width]) / deviations[k];
  return {
    measured,
    toEmbeddings: solve(
      plusDiagonal(tastes.gain, 1e-9),
      tableOf(width, width, (a, b) => (a === b ? deviations[a] : 0)),
    ),
    variances: propensity.map((weight, row) => meanNoise / weight ** 2 + sampling[row]),
    sampling,
  };
}
