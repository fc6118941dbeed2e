import type { Contribution, Query } from '../query.js';
import type { Random } from '../random.js';
import type { PricedQuery } from '../terms.js';

export type LocalQuery = Query & Pick<PricedQuery, 'mechanism' | 'hashing'>;

/** What one report is made under. `coin` is a large public random integer, known to the server too. */
export interface Occasion {
  query: LocalQuery;
  epsilon: number;
  coin: number;
}

/** The device's half of a local mechanism. Whatever the contribution, its output is epsilon-LDP. */
export interface Randomiser {
  bytes(query: Query): number;
  randomise(occasion: Occasion, contribution: Contribution, random: Random): Uint8Array;
}

/** The server's half. It only ever sees randomised reports, so no local guarantee depends on it. */
export interface Collector {
  /** The length of the integer sum. */
  cells(query: Query): number;
  accepts(query: LocalQuery, report: Uint8Array): boolean;
  add(occasion: Occasion, report: Uint8Array, sum: Float64Array): void;
  /** The furthest, in L2, that two accepted reports with one coin can put the sum apart. */
  sensitivity(query: Query): number;
  /** Turns the integer sum into an estimate of the sum of contributions. */
  decode(query: LocalQuery, epsilon: number, sum: Float64Array): Float64Array;
  /** The variance that one report adds to each cell of the integer sum. */
  cellVariance(query: LocalQuery): number;
  /** The standard deviation of each decoded entry, for a standard deviation of 1 in each cell. */
  gain(query: LocalQuery, epsilon: number): number;
}

/** What one reported sign adds to a sum. It is large so that rounding a sigma up to a whole number wastes no budget. */
export const SIGN_UNIT = 1024;

/** +1 or -1 with the given mean, which must lie in [-1, 1]. Anything else, NaN included, still gives a sign. */
export function roundToSign(mean: number, random: Random): number {
  return random.coin((1 + mean) / 2) ? 1 : -1;
}
