import { clamp, total } from '../../../math/linear.js';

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
  const [rates, cohorts] = [new Float64Array(uses.length), new Uint8Array(uses.length)];
  let longest = 0;
  for (let i = 0; i < rates.length; i++) {
    rates[i] = logs[i] === 0 ? 1 : Math.exp(logs[i]);
    if (exposures[i] > longest) longest = exposures[i];
  }
  const unit = all / total(rates);
  const [evidence, precisions] = [new Float64Array(COHORTS), new Float64Array(COHORTS)];
  for (let i = 0; i < rates.length; i++) {
    const rate = (rates[i] *= unit);
    const variance = variances[i] / (exposures[i] * exposures[i]) + DISPERSION * rate * rate;
    let cohort = 0;
    for (let edge = longest; exposures[i] < edge && cohort < COHORTS - 1; edge *= Math.SQRT1_2) cohort++;
    evidence[(cohorts[i] = cohort)] += (rate * uses[i]) / exposures[i] / variance;
    precisions[cohort] += (rate * rate) / variance;
  }
  // The posterior mean under a prior of 1 with variance 1.
  const levels = precisions.map((precision, cohort) =>
    precision > LEAST_PRECISION ? Math.max(LOWEST_LEVEL, (evidence[cohort] + 1) / (precision + 1)) : 1,
  );
  for (let i = 0; i < rates.length; i++) rates[i] *= levels[cohorts[i]];
  return rates;
}
