import { noteWork } from '../math/interrupt.js';
import type { Model } from '../parameters/model.js';

/** A long history's factors count for up to `boost` more against popularity, half of it at `halfAt` items. */
const LONG_HISTORY = { boost: 0.5, halfAt: 15 };

/**
 * How much an item counts towards what a user is drawn to. Counts weigh by their logarithm, under the public ceiling. A
 * click's value is the weight of its event type, which is 1 for a plain one.
 */
export function strengthOf({ feedback, scale }: Model, value: number): number {
  return feedback === 'counts' ? Math.log1p(Math.min(value, scale.high)) : feedback === 'clicks' ? value : 1;
}

/**
 * The user's implicit factors: u_k = r_k / (1 + (n - 1) r_k) x the sum of their n items' factors, for the correlation
 * r. That is a ridge regression with negatives weighted by popularity, after eALS (He et al. 2016, Section 4.1), whose
 * matrix is diagonal here. Taking the regularization, (1 - r) / r, from a measured correlation is ours.
 */
export class UserFactorSums {
  private readonly sums: Float64Array;
  private length = 0;
  private strength = 0;

  constructor(private readonly model: Model) {
    this.sums = new Float64Array(model.ranking.correlations.length);
  }

  add(row: number, value: number, weight = 1): void {
    const { sums } = this;
    const { head, itemFactors } = this.model.ranking;
    if (row >= head) return;
    noteWork(10 + sums.length);
    const strength = weight * strengthOf(this.model, value);
    for (let k = 0; k < sums.length; k++) sums[k] += strength * itemFactors[row * sums.length + k];
    this.length += weight;
    this.strength += strength;
  }

  fade(factor: number): void {
    for (let k = 0; k < this.sums.length; k++) this.sums[k] *= factor;
    this.length *= factor;
    this.strength *= factor;
  }

  /** What multiplies each axis's sum.  */
  gains(): Float64Array {
    const { length, strength } = this;
    const scale =
      strength > 1e-9 ? ((1 + (LONG_HISTORY.boost * length) / (length + LONG_HISTORY.halfAt)) * length) / strength : 0;
    const { correlations } = this.model.ranking;
    return this.sums.map((_, k) => (scale * correlations[k]) / (1 + (length - 1) * correlations[k]));
  }

  solve(): Float64Array {
    return this.gains().map((gain, k) => gain * this.sums[k]);
  }
}
