import { InputError } from '../errors.js';
import { bisect, minimise } from '../math/search.js';

/** One use of a mechanism. The accountant knows these and nothing about who used them. */
export type PrivacyEvent =
  | { kind: 'gaussian'; noiseMultiplier: number; count?: number }
  | { kind: 'discrete-gaussian'; sigma: number; sensitivity: number; count?: number }
  | { kind: 'pure'; epsilon: number; count?: number };

/** The Renyi divergence of the given order that all the events add up to. */
export function renyiDivergence(events: readonly PrivacyEvent[], order: number): number {
  return events.reduce((sum, event) => sum + timesUsed(event) * divergenceOfOne(event, order), 0);
}

/** Proposition 12 of Canonne, Kamath and Steinke (2020). Every order above 1 gives a valid bound. */
export function epsilonAtOrder(divergence: number, order: number, delta: number): number {
  return Math.max(0, divergence + Math.log1p(-1 / order) - Math.log(delta * order) / (order - 1));
}

/** The epsilon that the events spend together. With a delta of 0, only pure events have a finite one. */
export function epsilonSpent(events: readonly PrivacyEvent[], delta: number): number {
  if (!(delta >= 0 && delta < 1)) throw new RangeError(`delta must be at least 0 and below 1, not ${delta}.`);
  const noisy = events.filter((event) => event.kind !== 'pure');
  const pure = events.filter((event) => event.kind === 'pure');
  const plainSum = pure.reduce((sum, event) => sum + timesUsed(event) * checked(event.epsilon), 0);
  const apart = plainSum + bestOverOrders(noisy, delta);
  return pure.length === 0 ? apart : Math.min(apart, bestOverOrders(events, delta));
}

/** The least noise multiplier at which `releases` Gaussian releases stay within epsilon. It errs towards noise. */
export function calibrate(epsilon: number, delta: number, releases = 1): number {
  const fits = (logNoise: number): boolean =>
    epsilonSpent([{ kind: 'gaussian', noiseMultiplier: Math.exp(logNoise), count: releases }], delta) <= epsilon;
  if (!fits(60))
    throw new InputError(`No amount of noise reaches epsilon ${epsilon} at delta ${delta}. Raise epsilon or delta.`);
  // The margin outweighs rounding when the same cost is added up again in other pieces or on another engine.
  return Math.exp(bisect(fits, 60, -30)) * (1 + 1e-9);
}

function bestOverOrders(events: readonly PrivacyEvent[], delta: number): number {
  if (events.length === 0) return 0;
  if (delta === 0) return Infinity;
  const epsilonAt = (logExcess: number): number => {
    const order = 1 + Math.exp(logExcess);
    return epsilonAtOrder(renyiDivergence(events, order), order, delta);
  };
  return epsilonAt(minimise(epsilonAt, -12, 24));
}

function divergenceOfOne(event: PrivacyEvent, order: number): number {
  switch (event.kind) {
    case 'gaussian':
      return order / (2 * checked(event.noiseMultiplier) ** 2);
    case 'discrete-gaussian':
      return order / (2 * (checked(event.sigma) / checked(event.sensitivity)) ** 2);
    case 'pure': {
      // Randomised response is the worst pure mechanism at every order; this is its divergence, safe from overflow.
      const epsilon = checked(event.epsilon);
      const correction = Math.log1p(Math.exp((1 - 2 * order) * epsilon)) - Math.log1p(Math.exp(-epsilon));
      return epsilon + correction / (order - 1);
    }
    default:
      throw new RangeError(`The accountant cannot account for ${JSON.stringify(event)}.`);
  }
}

function timesUsed({ count = 1 }: PrivacyEvent): number {
  if (!Number.isInteger(count) || count < 1) throw new RangeError(`count must be a whole number from 1, not ${count}.`);
  return count;
}

function checked(value: number): number {
  if (!(value >= 0 && value < Infinity)) throw new RangeError(`A privacy event cannot hold the number ${value}.`);
  return value;
}
