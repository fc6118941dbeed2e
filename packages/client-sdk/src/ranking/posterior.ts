import { diagonal, dot, normalDensity, normalTail, solveCholesky, tabulate } from '@hushrec/shared/math';
import { fromUnit, toUnit } from '@hushrec/shared/parameters';
import type { UserModel } from '@hushrec/shared/ranking';

/** Nine in ten of a normal distribution lie within this many deviations. */
const NINETY_PERCENT = 1.645;
export const MOST_STARS = 11;

/** A Gaussian over the device's taste: what its ratings say, and then any "this or that?" answers. */
export class Posterior {
  mean: Float64Array;
  private readonly covariance: Float64Array;

  constructor(readonly userModel: UserModel) {
    const { mean, lower } = userModel.solve();
    const { length } = (this.mean = mean);
    this.covariance = diagonal(mean.map(() => 1));
    for (let k = 0; k < length; k++) solveCholesky(lower, this.covariance.subarray(k * length, (k + 1) * length));
  }

  /** The row's features, less those of `other`. */
  features(row: number, other?: number): Float64Array {
    const { width, features } = this.userModel.model;
    return tabulate(width, (k) => features[row * width + k] - (other === undefined ? 0 : features[other * width + k]));
  }

  /** The covariance times a vector. */
  spread(vector: Float64Array): Float64Array {
    return vector.map((_, k) => dot(vector, this.covariance, k * vector.length));
  }

  /** Of a rating: what the taste leaves open, and what the model does, privacy noise included. */
  deviation(row: number): number {
    const { width, features, variances } = this.userModel.model;
    const start = row * width;
    let variance = variances[row];
    for (let a = 0; a < width; a++) {
      let below = 0;
      for (let b = 0; b < a; b++) below += features[start + b] * this.covariance[a * width + b];
      variance += features[start + a] * (2 * below + features[start + a] * this.covariance[a * width + a]);
    }
    return Math.sqrt(variance);
  }

  interval(row: number): [low: number, high: number] {
    const [centre, margin] = [this.userModel.value(row, this.mean), NINETY_PERCENT * this.deviation(row)];
    return [
      fromUnit(this.userModel.model.scale, centre - margin),
      fromUnit(this.userModel.model.scale, centre + margin),
    ];
  }

  /** The chance of each whole rating from the lowest up, on a scale of a few whole stars. */
  chances(row: number): number[] | undefined {
    const { scale } = this.userModel.model;
    const stars = scale.high - scale.low + 1;
    if (![scale.low, stars].every(Number.isInteger) || stars > MOST_STARS) return undefined;
    const [centre, deviation] = [this.userModel.value(row, this.mean), this.deviation(row)];
    const above = (star: number): number =>
      star === 0 ? 1 : star === stars ? 0 : normalTail((toUnit(scale, scale.low + star - 0.5) - centre) / deviation);
    return Array.from({ length: stars }, (_, star) => above(star) - above(star + 1));
  }

  /** How a comparison of two rows would move the taste, and how many deviations the first is expected to lead by. */
  contest(first: number, second: number): { push: Float64Array; lead: number } {
    const { userModel } = this;
    const gap = this.features(first, second);
    const shift = this.spread(gap);
    const deviation = Math.sqrt(dot(gap, shift) + userModel.model.variances[first] + userModel.model.variances[second]);
    return {
      push: shift.map((value) => value / deviation),
      lead: (userModel.value(first, this.mean) - userModel.value(second, this.mean)) / deviation,
    };
  }

  /** One step of expectation propagation for a probit comparison (Houlsby 2014). */
  prefer(winner: number, loser: number): void {
    const { push, lead } = this.contest(winner, loser);
    const surprise = lead < -6 ? -lead : normalDensity(lead) / normalTail(-lead);
    const { length } = push;
    this.mean = this.mean.map((value, k) => value + surprise * push[k]);
    for (let cell = 0; cell < length * length; cell++) {
      this.covariance[cell] -= surprise * (surprise + lead) * push[Math.floor(cell / length)] * push[cell % length];
    }
  }
}
