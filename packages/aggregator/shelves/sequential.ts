import { bisect, total } from '@hushrec/shared/math';
import type { Trust } from '@hushrec/shared/privacy';

// An interval that stays valid however often it is looked at, by the method of mixtures (Robbins 1970; Howard, Ramdas,
// McAuliffe and Sekhon 2021). S is the difference between two arms' sums less its expectation, and V is its variance.
// M = the sum over k of w_k cosh(l_k S) exp(-l_k^2 V / 2) is a martingale, so by Ville's inequality it ever reaches
// 1 / alpha with a chance of at most alpha.

/** The chance that an experiment with equal arms ever gives a verdict. */
export const FALSE_VERDICTS = 0.05;
/** Each w_k, with its l_k as a multiple of the one that suits the planned lift. Most is on that lift, and any other is still found. */
const MIXTURE = [
  [1 / 32, 0.01],
  [1 / 16, 0.02],
  [1 / 8, 0.03],
  [1 / 4, 0.05],
  [1 / 2, 0.07],
  [1, 0.73],
  [2, 0.05],
  [4, 0.03],
  [8, 0.01],
];
/**
 * For rates near 10% at epsilon 4, S grows by about this part of the relative lift for each unit of V, and that is the
 * best l. Noise adds to V and not to S. Any other value is as valid, and only slower.
 */
const RATE_OF_LIFT: Record<Trust, number> = { none: 0.55, central: 0.55, split: 0.48, local: 0.035 };
/**
 * Ville's bound is for a sum that is watched without pause. One that moves in steps passes the boundary by about 0.58
 * deviations of a step (Siegmund 1985), so the boundary can be lower. Long steps gain less, hence a smaller part.
 */
const OVERSHOOT = 0.5;
/** The normal quantile of 97.5%. No interval is narrower than that of a single look. */
export const SINGLE_LOOK = 1.96;
/** The normal quantile of 80%, the chance with which a test is usually planned to succeed. */
const POWER = 0.84;
/** Of a bisection. These give three digits, and one search runs inside another. */
const STEPS = 20;

export interface Design {
  /** The relative lift that the experiment is planned to find. */
  lift: number;
  alpha: number;
  trust: Trust;
}

/** The half-width of the interval, in deviations. `latestPart` of the variance came with the latest release. */
export function deviationsFor({ lift, alpha, trust }: Design, variance: number, latestPart: number): number {
  const staysBelow = (z: number): boolean => {
    const terms = MIXTURE.map(([multiple, weight]) => {
      const x = RATE_OF_LIFT[trust] * lift * multiple * Math.sqrt(variance);
      return (weight * (Math.exp(x * z - x ** 2 / 2) + Math.exp(-x * z - x ** 2 / 2))) / 2;
    });
    return total(terms) < 1 / alpha;
  };
  return Math.max(SINGLE_LOOK, bisect(staysBelow, 0, 1000, STEPS) - OVERSHOOT * Math.sqrt(latestPart));
}

/** How many times its present size the experiment must have, to find a difference that is now `deviations` of its error. */
export function growthToFind(design: Design, variance: number, deviations: number): number {
  // Later releases add about a fifth of the whole each.
  const isTooSmall = (logGrowth: number): boolean =>
    deviations * Math.exp(logGrowth / 2) < deviationsFor(design, variance * Math.exp(logGrowth), 0.2) + POWER;
  return Math.exp(bisect(isTooSmall, -10, 30, STEPS));
}
