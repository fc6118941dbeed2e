import type { Query } from './query.js';

/** Budgets run by periods of days. */
export const DAY_MILLISECONDS = 86_400_000;

/** From the weakest protection to the strongest. */
export const TRUST_MODES = ['none', 'central', 'split', 'local'] as const;
export type Trust = (typeof TRUST_MODES)[number];

export const MECHANISMS = ['harmony', 'duchi', 'privunit'] as const;
export type Mechanism = (typeof MECHANISMS)[number];

/** More would buy almost no accuracy and strain the samplers' far tails, so a local report never spends more. */
export const MAX_REPORT_EPSILON = 20;

/** The sizes of local hashing: how many cells one report can stand for, and how many values they are hashed into. */
export interface Hashing {
  slots: number;
  buckets: number;
}

/** A hashed report names its bucket in two bytes. */
export const MAX_BUCKETS = 2 ** 16;

export interface PricedQuery extends Query {
  /** The scale of the discrete Gaussian that the server adds to the integer sum; 0 for none. */
  sigma: number;
  /** How a device randomises its answer, under `local`. */
  mechanism?: Mechanism;
  /** Offers local hashing. A device that knows it uses it in place of `mechanism`. */
  hashing?: Hashing;
}

export interface PricedRound<Q extends PricedQuery = PricedQuery> {
  queries: Q[];
  /** What one report costs its device under `local`; otherwise 0. */
  epsilon: number;
  /** Devices whose lot, drawn from [0, 1), is below this may answer. */
  cohortEnd: number;
  /** Under `split`: the name of the proof of its norm that each report must carry. */
  proof?: string;
}

/** Everything about a plan that its guarantee depends on. */
export interface Terms {
  trust: Trust;
  delta: number;
  /** Each device answers one round only, so the rounds' costs do not add up. */
  once: boolean;
  rounds: PricedRound[];
}

/** Whether a device that drew `lot` is asked in this round. One that missed its cohort joins a later one. */
export function isAsked(terms: Terms, round: number, lot: number, hasAnswered: boolean): boolean {
  return lot < terms.rounds[round].cohortEnd && !(terms.once && hasAnswered);
}
