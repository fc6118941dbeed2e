import { total } from '../../../math/linear.js';
import type { Averages } from './averages.js';

/** The root of a visit of 16 items, for which local hashing is still less noisy than PrivUnit. */
const SHORT_ROOT = 4;
const DEVIATIONS = 2;

/**
 * Whether released popularity shows that visits are short. All rates add up to the mean square root of a visit's length.
 * Hashed ones add up to less, so a site that has begun to hash goes on.
 */
export function hasShortVisits({ averages: [{ uses, exposures, variances }] }: Averages): boolean {
  return (uses.length * (total(uses) + DEVIATIONS * Math.sqrt(total(variances)))) / total(exposures) < SHORT_ROOT;
}
