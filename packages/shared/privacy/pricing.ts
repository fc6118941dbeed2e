import { InputError } from '../errors.js';
import { calibrate } from './accountant.js';
import { MAX_SIGMA } from './discrete-gaussian.js';
import { GRID_NORM } from './grid-sizes.js';
import { COLLECTORS } from './local/collectors.js';
import { hashingFor } from './local/hashing.js';
import { RANDOMISERS } from './local/randomisers.js';
import { PROOF } from './proof-sizes.js';
import type { Query } from './query.js';
import { noiseFactor } from './release.js';
import {
  MAX_REPORT_EPSILON,
  MECHANISMS,
  type Mechanism,
  type PricedQuery,
  type PricedRound,
  type Trust,
} from './terms.js';

export interface Budget {
  trust: Trust;
  epsilon: number;
  delta: number;
  /** Under `local`, the mechanism for every query. Without it, each query takes the one with the least variance. */
  mechanism?: Mechanism;
  /** Under `local`, a second guarantee for the published model, from noise that the aggregator adds. */
  centralEpsilon?: number;
  /** Under `split`, whether reports must prove their norm. */
  proofs?: boolean;
}

const MAX_PAYLOAD_BYTES = 2 ** 19;

/** At epsilon 4, hashing with this many slots is less noisy than PrivUnit for visits of 1 to 22 items. */
const SLOTS = 4;
/** Below these epsilons that range is narrow. Above them PrivUnit adds less noise than the draw of a slot does. */
const HASHING_EPSILONS = { least: 3, most: 8 };

export function hasProofs({ trust, proofs }: Pick<Budget, 'trust' | 'proofs'>): boolean {
  return trust === 'split' && proofs === true;
}

/** The standard deviation on each entry of a sum of `users` unit vectors, if that one sum had the whole budget. */
export function noiseLevel(budget: Budget, users: number): number {
  if (budget.trust === 'none') return 0;
  if (budget.trust !== 'local') return calibrate(budget.epsilon, budget.delta) * noiseFactor(budget.trust);
  const probe: Query = { rows: 1024, width: 1, maxRows: 1024, shape: 'ball', bound: 1, share: 1 };
  return Math.sqrt(priceLocally(budget, probe, 1, users).variance);
}

/** Divides the whole budget among the rounds' queries, in proportion to their shares. */
export function priceRounds<Q extends Query>(
  budget: Budget,
  users: number,
  once: boolean,
  rounds: Q[][],
): PricedRound<Q & PricedQuery>[] {
  const shareOf = (queries: Query[]): number => queries.reduce((sum, query) => sum + query.share, 0);
  const whole = shareOf(rounds.flat());
  const multiplier = budget.trust === 'local' || budget.trust === 'none' ? 0 : calibrate(budget.epsilon, budget.delta);
  return rounds.map((queries, index) => {
    if (budget.trust !== 'local') {
      const sigma = (query: Query): number => wholeSigma(GRID_NORM * multiplier * Math.sqrt(whole / query.share));
      return {
        queries: queries.map((query) => ({ ...query, sigma: sigma(query) })),
        epsilon: 0,
        cohortEnd: 1,
        ...(hasProofs(budget) && { proof: PROOF }),
      };
    }
    // The margin keeps the rounds' epsilons from adding up to more than the whole through rounding.
    const part = once ? 1 : (shareOf(queries) / whole) * (1 - 1e-12);
    const priced = queries.map((query) => {
      const { mechanism, sigma } = priceLocally(
        budget,
        query,
        part,
        (users * query.share) / (once ? whole : shareOf(queries)),
      );
      return { ...query, mechanism, sigma };
    });
    return {
      queries: priced,
      epsilon: reportEpsilon(budget, part),
      cohortEnd: once ? shareOf(rounds.slice(0, index + 1).flat()) / whole : 1,
    };
  });
}

/** Offers local hashing for a live query that counts items, where it pays and the operator has named no mechanism. */
export function withHashing({ trust, mechanism, epsilon }: Budget, query: PricedQuery): PricedQuery {
  const pays = trust === 'local' && epsilon >= HASHING_EPSILONS.least && epsilon <= HASHING_EPSILONS.most;
  return pays && mechanism === undefined ? { ...query, hashing: hashingFor(SLOTS, epsilon) } : query;
}

/** The mechanism for a query whose round has `part` of the budget, and the variance of the sum of its `reports`. */
function priceLocally(
  budget: Budget,
  query: Query & Pick<PricedQuery, 'mechanism'>,
  part: number,
  reports: number,
): { mechanism: Mechanism; sigma: number; variance: number } {
  const multiplier =
    budget.centralEpsilon === undefined ? 0 : calibrate(budget.centralEpsilon, budget.delta) / Math.sqrt(part);
  const named = query.mechanism ?? budget.mechanism;
  const offers = (named ? [named] : MECHANISMS)
    .filter((mechanism) => RANDOMISERS[mechanism].bytes(query) <= MAX_PAYLOAD_BYTES)
    .map((mechanism) => {
      const collector = COLLECTORS[mechanism];
      const sigma = wholeSigma(multiplier * collector.sensitivity(query));
      const cellVariance = reports * collector.cellVariance(query) + sigma ** 2;
      return { mechanism, sigma, variance: cellVariance * collector.gain(query, reportEpsilon(budget, part)) ** 2 };
    });
  if (offers.length === 0) {
    throw new InputError(
      `A ${budget.mechanism} report would be larger than ${MAX_PAYLOAD_BYTES} bytes. Use --projection or another --mechanism.`,
    );
  }
  return offers.sort((a, b) => a.variance - b.variance)[0];
}

function reportEpsilon(budget: Budget, part: number): number {
  return Math.min(budget.epsilon * part, MAX_REPORT_EPSILON);
}

function wholeSigma(sigma: number): number {
  if (sigma > MAX_SIGMA)
    throw new InputError('This budget needs more noise than a sum can hold. Raise epsilon or delta.');
  return Math.ceil(sigma);
}
