import { dot } from '../math/linear.js';
import { discreteGaussian } from './discrete-gaussian.js';
import { DIRECTION_NORM, GRID_NORM } from './grid-sizes.js';
import { localEstimate } from './local/estimate.js';
import { radiusOf, type Estimate } from './query.js';
import type { Random } from './random.js';
import { modulusOf, wrap } from './shares.js';
import { sumsIn } from './tally.js';
import type { PricedRound, Trust } from './terms.js';

/**
 * The grid steps in one unit of a tally. The square of a proven norm has to fit in the proof's field, so proven cells
 * are coarser: their bound is the report's weight itself.
 */
function unitOf({ proof }: PricedRound): number {
  return proof ? DIRECTION_NORM : 1;
}

/** In the tally's units. It is rounded up, so its ratio to the bound is at least the one that is charged. */
function sigmaOf(round: PricedRound, query: number): number {
  return Math.ceil(round.queries[query].sigma / unitOf(round));
}

/**
 * A copy of the tally with noise on every cell, touched or not. The caller must charge the round before using it. The
 * cells of a query that is not `released` are erased.
 */
export function addNoise(
  trust: Trust,
  round: PricedRound,
  tally: Float64Array,
  random: Random,
  released?: boolean[],
): Float64Array {
  const noisy = tally.slice();
  sumsIn(trust, round, noisy).forEach((sum, index) => {
    const [sigma, modulus] = [sigmaOf(round, index), modulusOf(round)];
    if (released && !released[index]) sum.fill(0);
    else if (sigma > 0)
      for (let i = 0; i < sum.length; i++) sum[i] = wrap(sum[i] + discreteGaussian(sigma, random), modulus);
  });
  return noisy;
}

/** Under `split` each server adds all of the noise, since neither relies on the other. */
export function noiseFactor(trust: Trust): number {
  return trust === 'split' ? Math.SQRT2 : 1;
}

/** Whether honest devices and the noise could have made this sum. Chance fails the test less than once in 10^20. */
export function isPlausible(trust: Trust, round: PricedRound, noisy: Float64Array, reports: number): boolean {
  return sumsIn(trust, round, noisy).every((sum, index) => {
    const mostNoise = sigmaOf(round, index) * noiseFactor(trust) * (Math.sqrt(sum.length) + 12);
    return Math.sqrt(dot(sum, sum)) <= (reports * GRID_NORM) / unitOf(round) + mostNoise;
  });
}

/** Post-processing: a noisy tally in the units that the recipe asked in. Each query may have its own `weights`. */
export function estimatesFrom(
  trust: Trust,
  round: PricedRound,
  noisy: Float64Array,
  weights: number | number[],
): Estimate[] {
  return sumsIn(trust, round, noisy).map((sum, index) => {
    const query = round.queries[index];
    if (trust !== 'local') {
      const reports = typeof weights === 'number' ? weights : weights[index];
      const unit = (radiusOf(query) * unitOf(round)) / GRID_NORM / Math.max(1, reports);
      const mean = sum.slice();
      for (let cell = 0; cell < mean.length; cell++) mean[cell] *= unit;
      return {
        mean,
        noise: sigmaOf(round, index) * noiseFactor(trust) * unit,
        reports,
      };
    }
    return localEstimate(query, round.epsilon, sum, noisy[noisy.length - round.queries.length + index]);
  });
}
