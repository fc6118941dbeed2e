import type { Estimate } from '../../../privacy/query.js';
import type { Model } from '../../../parameters/model.js';
import { orthonormalise } from './item-step.js';
import { evenRidge, withLevelRidge } from './user-ridge.js';

/** A Gram matrix grows with the square of the rank, and every entry of it gets noise. */
export const MAX_RANK = 8;
/** A count below this many deviations of noise is not divided by. */
const SIGNIFICANT = 3;
/** The regularization of a user's own bias, in ratings. */
const LEVEL_RIDGE = 2;

/** With ratings, a taste begins with the user's own level, which is never shared. Factors follow. */
export function ownTerms({ feedback }: Model): number {
  return feedback === 'ratings' ? 1 : 0;
}

/** The global term on the user's side, V'V, which orthonormalising has made a multiple of the identity. */
export function clickRidge({ items }: Model, rank: number): Float64Array {
  return evenRidge(rank, items.length);
}

/** A noisy sum over a noisy count, unless the count is lost in its noise. */
export function ratioOf({ mean: [sum, count], noise }: Estimate, fallback: number): number {
  return count > SIGNIFICANT * noise ? sum / count : fallback;
}

export function withFactors(model: Model, factors: Float64Array, rank: number, userRidge: Float64Array): Model {
  const orthonormal = orthonormalise(factors, rank);
  const own = ownTerms(model);
  const width = own + rank;
  const features = new Float32Array((model.items.length + 1) * width);
  for (let row = 0; row < model.items.length; row++) {
    features.fill(1, row * width, row * width + own);
    features.set(orthonormal.subarray(row * rank, (row + 1) * rank), row * width + own);
  }
  const precision = own > 0 ? withLevelRidge(userRidge, rank, LEVEL_RIDGE) : userRidge;
  return { ...model, width, features, precision: Float32Array.from(precision) };
}
