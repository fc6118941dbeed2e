import { clamp, total } from '../../../math/linear.js';
import { asShares } from '../../../math/matrix.js';

/** All rates add up to the mean square root of a visit's length, so noise is not believed beyond these. */
const TOTAL_RATE = { low: 0.5, high: 15 };
/** Items are grouped by how long they have been listed: each group for 0.7 times as long as the one before. */
const COHORTS = 6;
/** An item's rate varies around its prior by this many times the prior's square. */
const DISPERSION = 5;
/** A cohort whose level is known with less precision than this keeps the common one. */
const LEAST_PRECISION = 3;
const LOWEST_LEVEL = 0.1;

/** Faded sums for each item. Its rate of use is uses / exposures, with the variance variances / exposures^2. */
export interface Sums {
  uses: Float64Array;
  exposures: Float64Array;
  variances: Float64Array;
  /** The faded weight of the reports. */
  weight: number;
}

/**
 * The rate to expect of each item before its own count is seen: in proportion to exp(`logs`), times the level of the
 * items that joined at about the same time. A whole cohort stands out from the noise long before any item of it does.
 */
export function priorRates({ uses, exposures, variances }: Sums, logs: Float64Array): Float64Array {
  const all = clamp((uses.length * total(uses)) / total(exposures), TOTAL_RATE.low, TOTAL_RATE.high);
  const common = asShares(logs.map(Math.exp)).map((share) => all * share);
  const longest = exposures.reduce((most, exposure) => Math.max(most, exposure));
  const cohorts = exposures.map((exposure) => Math.min(COHORTS - 1, Math.ceil(2 * Math.log2(longest / exposure))));
  const [evidence, precisions] = [new Float64Array(COHORTS), new Float64Array(COHORTS)];
  common.forEach((rate, i) => {
    const variance = variances[i] / exposures[i] ** 2 + DISPERSION * rate ** 2;
    evidence[cohorts[i]] += (rate * uses[i]) / exposures[i] / variance;
    precisions[cohorts[i]] += rate ** 2 / variance;
  });
  // The posterior mean under a prior of 1 with variance 1.
  const levels = precisions.map((precision, cohort) =>
    precision > LEAST_PRECISION ? Math.max(LOWEST_LEVEL, (evidence[cohort] + 1) / (precision + 1)) : 1,
  );
  return common.map((rate, i) => rate * levels[cohorts[i]]);
}
