import { dot } from '../../math/linear.js';
import { sumOver, tabulate } from '../../math/matrix.js';
import { gate } from '../../math/statistics.js';
import { addProduct, asTable, at, centred, mapTable, product, type Table, transposed } from '../../math/table.js';
import type { Slopes } from '../../queries/steps/slopes.js';
import { type Fit, fitTastes, type Tastes } from './fit.js';
import type { Items } from './items.js';

/** Rarer items differ more: the variance of their true values goes with popularity to this power. */
const VARIETY_POWER = -0.15;
/**
 * An axis is significant above this many standard errors, plus its sampling variance, or a part of it for the top one.
 */
const THRESHOLD = { errors: 2.8, errorsPerRootWidth: 2, topSampling: 0.3 };
/** A signal is halved where its standard error is this many times what items usually differ by. */
const HALVING_ERROR = 3;
/** In training, a weak axis keeps the smaller of these, so that later rounds can still grow it. */
const LEAST_SIGNAL = { errors: 3, variance: 0.001 };

/** Once significant biases explain this part of a user's variance, there is room for what only probably helps. */
export const PROVEN_PART = 0.03;

/** A new factor starts at about a real one's size, with this much chance mixed into what is known of the items. */
export const NEW_FACTOR = { size: 0.07, chance: 0.3 };

/** Each item's bias and factors, and the variance that their error adds to a prediction. */
export interface Embeddings {
  values: Table;
  posteriorVariances: Float64Array;
}

export interface Evidence {
  items: Items;
  slopes: Slopes;
  tastes: Tastes;
  implicitFactors: Table;
  moment: Table;
  /** In place of `VARIETY_POWER`. */
  varietyPower?: number;
}

/**
 * Empirical Bayes (ours): regress the items on what is known of them, then shrink the rest, axis by axis:
 *   embedding = regression + confidence x residual,   confidence = 1 / (1 + the item's noise / signal).
 * What is `sure` keeps only what is significant. What is `likely` keeps weak axes alive to train.
 */
export function estimateEmbeddings(evidence: Evidence): { likely: Embeddings; sure(this: void): Embeddings } {
  const { items, slopes, tastes, implicitFactors } = evidence;
  const likelyBiases = product(items.covariates, slopes.values).values;
  const sureBiases = likelyBiases.map((bias) => bias * slopes.confidence);
  if (tastes.rounds === 0)
    return { sure: () => fromBiases(sureBiases, items), likely: fromBiases(likelyBiases, items) };
  const fit = fitTastes(tastes, items, implicitFactors, likelyBiases);
  const isShared = sureBiases.every((bias, row) => bias === likelyBiases[row]);
  return {
    sure: () =>
      shrink(isShared ? fit : fitTastes(tastes, items, implicitFactors, sureBiases), sureBiases, evidence, true),
    likely: shrink(fit, likelyBiases, evidence, false),
  };
}

function fromBiases(biases: Float64Array, { shares }: Items): Embeddings {
  return { values: centred(asTable(biases), shares), posteriorVariances: new Float64Array(biases.length) };
}

function shrink(fit: Fit, baseBiases: Float64Array, evidence: Evidence, cautious: boolean): Embeddings {
  const { items, moment, varietyPower = VARIETY_POWER } = evidence;
  const { regressors, slopes, toEmbeddings, variances, significance } = fit;
  const { axes, shares } = fit.signal;
  const width = axes.columns;
  const alongAxes = product(toEmbeddings, axes);
  const signals = signalsOf(fit, alongAxes, cautious);
  const effect = product(transposed(alongAxes), moment, alongAxes);
  const effects = tabulate(width, (k) => at(effect, k, k));

  const kept = cautious ? mapTable(slopes, (slope, _, k) => slope * significance[k]) : slopes;
  const own = product(fit.rest, axes);
  // What the regression may not claim is left to each item.
  if (cautious) {
    const insignificant = mapTable(slopes, (slope, _, k) => slope * (1 - significance[k]));
    addProduct(own, regressors, product(insignificant, axes));
  }

  const typicalLogPopularity = dot(shares, items.logPopularity);
  const posteriorVariances = new Float64Array(regressors.rows);
  for (let row = 0; row < regressors.rows; row++) {
    const variety = Math.exp(varietyPower * (items.logPopularity[row] - typicalLogPopularity));
    for (let k = 0; k < width; k++) {
      const signal = signals[k] * variety;
      const confidence = row < own.rows ? 1 / (1 + variances[row] / signal) : 0;
      if (row < own.rows) own.values[row * width + k] *= confidence;
      posteriorVariances[row] += signal * (1 - confidence) * effects[k];
    }
  }
  const embeddings = addProduct(
    product(regressors, product(kept, transposed(toEmbeddings))),
    own,
    transposed(alongAxes),
  );
  for (let row = 0; row < regressors.rows; row++) embeddings.values[row * width] += baseBiases[row];
  return { values: centred(embeddings, items.shares), posteriorVariances };
}

/** The variance of the items' true values along each axis. */
function signalsOf({ signal, sampling, typical }: Fit, alongAxes: Table, cautious: boolean): Float64Array {
  const { sizes, error, shares } = signal;
  const width = sizes.length;
  return sizes.map((size, k) => {
    // Noise alone puts the top axis about sqrt(2 x width) errors up.
    const threshold =
      (THRESHOLD.errors + THRESHOLD.errorsPerRootWidth * Math.sqrt(width - 1)) * error +
      (k === 0 ? THRESHOLD.topSampling : 1) * dot(shares, sampling);
    const variance = (cautious ? size * gate(size, threshold) : size) / (1 + (error / (HALVING_ERROR * typical)) ** 2);
    return Math.max(
      variance,
      cautious
        ? 1e-9 * error
        : Math.min(
            LEAST_SIGNAL.errors * error,
            LEAST_SIGNAL.variance / sumOver(width, (i) => at(alongAxes, i, k) ** 2),
          ),
    );
  });
}

/** The mean square of the first column, over all ratings. */
export function biasVariance(values: Table, shares: Float64Array): number {
  return sumOver(shares.length, (row) => shares[row] * at(values, row, 0) ** 2);
}
