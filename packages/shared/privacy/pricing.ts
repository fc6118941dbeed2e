import { InputError } from '../errors.js';
import { calibrate } from './accountant.js';
import { MAX_SIGMA } from './discrete-gaussian.js';
import { GRID_NORM } from './grid.js';
import { COLLECTORS } from './local/collectors.js';
import type { Query } from './query.js';
import { MECHANISMS, type Mechanism, type PricedQuery, type PricedRound, type Trust } from './terms.js';

export interface Budget {
  trust: Trust;
  epsilon: number;
  delta: number;
  /** Under `local`, the mechanism for every query. Without it, each query takes the one with the least variance. */
  mechanism?: Mechanism;
}

/** Beyond this a flip is too rare for 53 random bits to get right, so a local report never spends more. */
export const MAX_REPORT_EPSILON = 20;

/** The standard deviation on each entry of a sum of `users` unit vectors, if that one sum had the whole budget. */
export function noiseLevel(budget: Budget, users: number): number {
  if (budget.trust === 'none') return 0;
  if (budget.trust !== 'local') return calibrate(budget.epsilon, budget.delta);
  const probe: Query = { rows: 1024, width: 1, maxRows: 1024, shape: 'ball', bound: 1, share: 1 };
  const epsilon = Math.min(budget.epsilon, MAX_REPORT_EPSILON);
  return Math.sqrt(users * reportVariance(chooseMechanism(budget, probe, epsilon), probe, epsilon));
}

/** Divides the whole budget among the rounds' queries, in proportion to their shares. */
export function priceRounds<Q extends Query>(
  budget: Budget,
  once: boolean,
  rounds: Q[][],
): PricedRound<Q & PricedQuery>[] {
  const shareOf = (queries: Query[]): number => queries.reduce((sum, query) => sum + query.share, 0);
  const whole = shareOf(rounds.flat());
  const multiplier = budget.trust === 'local' ? 0 : noiseLevel(budget, 0);
  return rounds.map((queries, index) => {
    if (budget.trust !== 'local') {
      const sigma = (query: Query): number => wholeSigma(GRID_NORM * multiplier * Math.sqrt(whole / query.share));
      return { queries: queries.map((query) => ({ ...query, sigma: sigma(query) })), epsilon: 0, cohortEnd: 1 };
    }
    // The margin keeps the rounds' epsilons from adding up to more than the whole through rounding.
    const part = once ? 1 : (shareOf(queries) / whole) * (1 - 1e-12);
    const epsilon = Math.min(budget.epsilon * part, MAX_REPORT_EPSILON);
    return {
      queries: queries.map((query) => ({ ...query, sigma: 0, mechanism: chooseMechanism(budget, query, epsilon) })),
      epsilon,
      cohortEnd: once ? shareOf(rounds.slice(0, index + 1).flat()) / whole : 1,
    };
  });
}

/** The variance that one report adds to each entry of the estimated sum. */
export function reportVariance(mechanism: Mechanism, query: Query, epsilon: number): number {
  return COLLECTORS[mechanism].cellVariance(query) * COLLECTORS[mechanism].gain(query, epsilon) ** 2;
}

function chooseMechanism(budget: Budget, query: Query, epsilon: number): Mechanism {
  const variance = (mechanism: Mechanism): number => reportVariance(mechanism, query, epsilon);
  return budget.mechanism ?? [...MECHANISMS].sort((a, b) => variance(a) - variance(b))[0];
}

function wholeSigma(sigma: number): number {
  if (sigma > MAX_SIGMA)
    throw new InputError('This budget needs more noise than a sum can hold. Raise epsilon or delta.');
  return Math.ceil(sigma);
}
