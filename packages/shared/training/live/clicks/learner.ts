import { itemFeatures } from '../../../catalogue/features.js';
import { dot } from '../../../math/linear.js';
import { asShares } from '../../../math/matrix.js';
import { product, resized } from '../../../math/table.js';
import { POPULARITY_POWER } from '../../../parameters/published.js';
import { unitQuery } from '../../../queries/query.js';
import type { FactorFields, FactorLearner } from '../learner.js';
import { learnAudiences, precisionOf, withHead } from './audiences.js';
import { correlationsOf, learnAgreement, rotated } from './correlations.js';
import { type Factors, inheritFactors, inheritRegression, type Regression, regressionFields } from './inherit.js';
import { itemFactorsOf } from './item-factors.js';
import { demandOf, sizesOf } from './sizes.js';

/** The part of the factors' share that measures correlations. */
const CALIBRATION_PART = 0.05;
/** A report names this many items of the head at most, in 1.6 KB. */
const MOST_ROWS = 400;
/**
 * Items within this many times the head take the factors that their features predict. Later ones seldom reach a list.
 */
const PREDICTED_HEADS = 4;
/** Early rounds used worse axes, so old sums are multiplied by (precision before / precision after) to this power. */
const FORGETTING = 1.3;
/** The precision itself fades by this in each round, so that the factors never stop following the site. */
const PRECISION_KEPT = 0.99;
/** An inherited regression loses half its weight with each so many times the noise in declared weight, and then goes. */
const REGRESSION_HALF_LIFE = 1500;
const REGRESSION_HALF_LIVES = 6;

interface Memory extends Factors {
  regression: Regression | null;
  /** How many half-lives the regression has been through. */
  regressionAge: number;
}

/**
 * Factors for clicks and counts, by the noisy power method (Hardt and Price 2014) with one step a round and its sums
 * averaged over rounds. It fills in the same `itemFactors` and `correlations` as the scheduled recipe.
 */
export const clicksLearner: FactorLearner<Memory> = {
  start: (_, inherited) => ({
    ...inheritFactors(inherited?.factors),
    regression: inheritRegression(inherited),
    regressionAge: 0,
  }),

  open(task, memory, listing) {
    const ids = listing.items.map(({ id }) => id);
    const valueWeight = (memory.regression?.valueWeight ?? 0) * 0.5 ** memory.regressionAge;
    /** Only an inherited regression has something to say about every item. */
    const fieldsFor = (rows: number): FactorFields =>
      regressionFields(task, memory.regression, memory.regression ? ids : ids.slice(0, rows));
    const { share, enough } = demandOf(task, listing);
    const { head, rank } = sizesOf(memory.precision, memory.audiences.sums.columns, listing);
    if (rank < 1 || (share === 0 && memory.precision === 0)) {
      const fields = fieldsFor(0);
      return { memory, fields: { ...fields, ranking: { ...fields.ranking, valueWeight } }, queries: {}, enough: 0 };
    }

    const audiences = withHead(memory.audiences, ids.slice(0, head), rank);
    const features = resized(itemFeatures(listing.items), Math.min(ids.length, PREDICTED_HEADS * head));
    const { itemFactors, rotation } = itemFactorsOf(
      audiences,
      asShares(listing.shares.slice(0, head)),
      features,
      listing.seed,
    );
    const agreement = rotated(memory.agreement, rotation);
    const typical = Math.exp(dot(listing.shares, listing.shares.map(Math.log)));
    const ranking = {
      valueWeight,
      head,
      itemFactors: Float32Array.from(itemFactors.values),
      correlations: Float32Array.from(correlationsOf(agreement)),
      // The same as the model's plain popularity, so that a user's factors multiply it.
      itemScales: Float32Array.from(
        listing.shares.subarray(0, itemFactors.rows),
        (part) => (part / typical) ** POPULARITY_POWER,
      ),
    };
    const rows = Math.min(head, Math.floor((listing.maxCells - (rank + 1) ** 2) / rank));
    const queries = {
      directions: unitQuery(rows, rank, share * (1 - CALIBRATION_PART), MOST_ROWS),
      calibration: unitQuery(rank + 1, rank + 1, share * CALIBRATION_PART),
    };
    return {
      // The sums turn with the axes, so that the next release adds to them.
      memory: { ...memory, audiences: { ...audiences, sums: product(audiences.sums, rotation) }, agreement },
      fields: { ...fieldsFor(itemFactors.rows), ranking },
      queries: share > 0 ? queries : {},
      enough,
    };
  },

  learn(task, before, model, { estimates, weight }) {
    const noise = Math.max(task.noise, task.reportNoise * Math.sqrt(weight), 1);
    const regressionAge = before.regression ? before.regressionAge + weight / noise / REGRESSION_HALF_LIFE : 0;
    const memory = {
      ...before,
      regressionAge,
      regression: regressionAge < REGRESSION_HALF_LIVES ? before.regression : null,
    };
    const { directions, calibration: halves } = estimates;
    if (!directions || !halves || directions.reports <= 1 || halves.reports <= 1) return memory;
    const precision = PRECISION_KEPT * memory.precision + precisionOf(directions);
    const kept = PRECISION_KEPT * ((PRECISION_KEPT * memory.precision) / precision) ** FORGETTING;
    return {
      ...memory,
      precision,
      audiences: learnAudiences(memory.audiences, model.ranking.popularity, directions, kept),
      // Correlations are those of the latest axes, and need less averaging, so they forget twice as fast.
      agreement: learnAgreement(memory.agreement, halves, kept ** 2),
    };
  },
};
