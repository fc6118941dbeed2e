import { mapSpectrum } from '../../../math/eigen.js';
import { dot, total } from '../../../math/linear.js';
import { asShares, tabulate } from '../../../math/matrix.js';
import { asTable, beside, cross, product, type Table, tableOf, topAxes } from '../../../math/table.js';
import type { Model } from '../../../parameters/model.js';
import type { Population } from '../../../queries/steps/summary.js';
import { USUAL_ROOT_LENGTH } from './summary.js';

/** The papers' recipes give every rating a variance of 1. This is a usual one, on the scale from -1 to 1. */
const USUAL_VARIANCE = 0.2;
/** The strongest axes are kept, unless they explain next to nothing. */
const AXES = { most: 24, leastVariance: 1e-5 };
/** Models list popular items first, and row r is taken to be rated in proportion to 1 / (r + this). */
const ZIPF_SHIFT = 100;
/** A user weighs the bias by 1 plus a slope of their own, so it explains this much more. */
const BIAS_SPAN = 1.2;
/** How far a user's ratings of listed items may lie from their ratings of the rest. */
const LISTING_FACTOR = 0.2;
/** How far a column may differ from the offsets and still be them, after the model file's rounding. */
const ROUNDING = 1e-3;

/** A model of any recipe, in this learner's terms. */
export interface Inherited {
  ids: string[];
  /** Each item's bias, then factors for which a user's taste is standard normal. */
  embeddings: Table;
  /** The variance that each item's error adds to a prediction. */
  posteriorVariances: Float64Array;
  population: Population;
  /** Who rates what, for the first rows. */
  implicitFactors: Table;
}

/** Every recipe's first feature is the user's own level, and its last offset is the mean rating. */
export function inherit(model: Model): Inherited | null {
  const { items, offsets, variances, ranking } = model;
  if (items.length === 0) return null;
  const least = variances.reduce((a, b) => Math.min(a, b));
  const unit = least >= 1 ? USUAL_VARIANCE / least : 1;
  const shares = asShares(tabulate(items.length, (row) => 1 / (row + ZIPF_SHIFT)));
  const mean = offsets[items.length];
  const biases = tabulate(items.length, (row) => offsets[row] - mean);
  const posteriorVariances = tabulate(items.length, (row) => unit * (variances[row] - least));
  const { factors, sizes } = factorsOf(model, biases, shares, unit);
  // Such a model predicts unlisted items apart. A factor that only listed items have lets each device do the same.
  const listing = tableOf(items.length, model.ownMeanOutside ? 1 : 0, () => LISTING_FACTOR);
  const explained =
    BIAS_SPAN *
      dot(
        shares,
        biases.map((bias) => bias ** 2),
      ) +
    total(sizes) +
    dot(shares, posteriorVariances);
  const within = unit * least + explained;
  const userBiasRegularization = (within * model.precision[0]) / unit;
  return {
    ids: items,
    embeddings: beside(asTable(biases), factors, listing),
    posteriorVariances,
    population: {
      mean,
      within,
      userBiasRegularization,
      rootLength: USUAL_ROOT_LENGTH,
      rootLengthNoise: USUAL_ROOT_LENGTH,
    },
    implicitFactors: {
      rows: ranking.itemScales.length,
      columns: ranking.correlations.length,
      values: Float64Array.from(ranking.itemFactors),
    },
  };
}

/** Features F under the prior precision P predict as F P^(-1/2) does under the identity, however that is rotated. */
function factorsOf(
  { items, width, features, precision }: Model,
  biases: Float64Array,
  shares: Float64Array,
  unit: number,
): { factors: Table; sizes: Float64Array } {
  // The slope on the bias is a column of every live model, so it is not taken over as a factor.
  const hasSlope = width > 1 && biases.every((bias, row) => Math.abs(bias - features[row * width + 1]) < ROUNDING);
  const first = hasSlope ? 2 : 1;
  const count = width - first;
  const given = tableOf(items.length, count, (row, k) => features[row * width + first + k]);
  if (count === 0) return { factors: given, sizes: new Float64Array(0) };
  const prior = tableOf(count, count, (a, b) => precision[(first + Math.max(a, b)) * width + first + Math.min(a, b)]);
  const root = mapSpectrum(prior.values, count, (value) => Math.sqrt(unit / Math.max(value, 1e-6)));
  const whitened = product(given, asTable(root, count));
  const covariance = cross(whitened, whitened, shares);
  const telling = topAxes(covariance).sizes.filter((size) => size > AXES.leastVariance).length;
  const { sizes, axes } = topAxes(covariance, Math.min(telling, AXES.most));
  return { factors: product(whitened, axes), sizes };
}
