import { addOuter, clamp, dot, total } from '../../math/linear.js';
import { gate } from '../../math/statistics.js';
import { MAX_WIDTH } from '../../parameters/model.js';
import type { Estimate } from '../../privacy/query.js';
import { solveTaste } from '../../ranking/taste.js';
import { combineRows } from '../profile.js';
import { denseContribution } from '../query.js';
import type { Step } from '../step.js';
import { centredResiduals } from './taste.js';

/** A history with this many pairs of like items counts half, so that short ones add little noise. */
const HALF_WEIGHT_PAIRS = 50;
/** With the flag, an answer then stays within the unit ball. */
const MOST_AGREEMENT = 0.9;
/** Deviations that the agreement must pass before devices fit a taste for features. */
const SIGNIFICANT = 3;
/** The devices' mean weight is divided by, so it is kept above this. */
const LEAST_WEIGHT = 0.1;

/** The prior variance of a feature taste that fills the `spread` query's range, and the size of its second entry. */
export const SPREAD = { variance: 0.02, flag: 0.4 };

/** Whether this user's residuals agree on items with like features, and how much chance they had to. */
export const spreadStep: Step = {
  limits: [[2, 1]],
  contribute(model, events) {
    const { rows } = events;
    const { covariates } = model.hints;
    const width = covariates.length / (model.items.length + 1);
    if (width > MAX_WIDTH) throw new RangeError(`${width} covariates for each item are more than ${MAX_WIDTH}.`);
    const residuals = centredResiduals(model, events, solveTaste(model, events));
    const centre = combineRows(covariates, width, rows, new Float64Array(rows.length).fill(1 / rows.length));
    const gram = new Float64Array(width * width);
    for (const row of rows) addOuter(gram, width, 1, covariates, row * width);
    addOuter(gram, width, -rows.length, centre);
    // The first covariate is popularity, which is no feature.
    for (let k = 0; k < width; k++) gram[k * width] = 0;
    const gradient = combineRows(covariates, width, rows, residuals).fill(0, 0, 1);
    const diagonal = centre.map((_, k) => gram[k * (width + 1)]);
    const size = total(diagonal) / Math.max(rows.length - 1, 1);
    const agreement = dot(gradient, gradient) - dot(residuals, residuals) * size;
    const pairs = Math.max(2 * dot(gram, gram) - dot(diagonal, diagonal) - (rows.length - 1) * size ** 2, 0);
    const answer = [
      clamp(agreement / SPREAD.variance / (pairs + HALF_WEIGHT_PAIRS), -MOST_AGREEMENT, MOST_AGREEMENT),
      (SPREAD.flag * pairs) / (pairs + HALF_WEIGHT_PAIRS),
    ];
    return [denseContribution(Float64Array.from(answer))];
  },
};

/**
 * The prior variance of a user's taste for item features, by the method of moments (ours): mean agreement / mean
 * weight. It is 0 unless the data show that there is any.
 */
export function learnSpread({ mean: [agreement, chances], noise, reports }: Estimate): number {
  const deviation = Math.hypot(noise, SPREAD.flag / Math.sqrt(reports));
  return (
    (SPREAD.variance * clamp(agreement, 0, MOST_AGREEMENT) * gate(agreement, SIGNIFICANT * deviation)) /
    clamp((chances + deviation) / SPREAD.flag, LEAST_WEIGHT, 1)
  );
}
