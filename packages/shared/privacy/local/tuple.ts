import type { Mechanism, PricedRound } from '../terms.js';
import type { LocalQuery, Occasion } from './mechanism.js';

export interface Choice extends Occasion {
  index: number;
  mechanism: Mechanism | 'hashing';
}

/**
 * Harmony's tuples: of a round's queries, numeric or categorical, a device answers one with the round's whole
 * epsilon. The report's id is random and public, so it chooses the query and the coin and neither has to be sent.
 */
export function chooseQuery({ queries, epsilon }: PricedRound, reportId: Uint8Array): Choice {
  const number = (start: number): number =>
    reportId.subarray(start, start + 6).reduce((sum, byte) => sum * 256 + byte, 0);
  let rest = (number(0) / 2 ** 48) * queries.reduce((sum, query) => sum + query.share, 0);
  let index = 0;
  while (index < queries.length - 1 && (rest -= queries[index].share) >= 0) index++;
  return { index, query: queries[index], mechanism: mechanismOf(queries[index]), epsilon, coin: number(6) };
}

export function mechanismOf({
  mechanism = 'harmony',
  hashing,
}: Pick<LocalQuery, 'mechanism' | 'hashing'>): Mechanism | 'hashing' {
  return hashing ? 'hashing' : mechanism;
}

/** The round as it is read by an SDK from before hashing, which answers each query by its `mechanism`. */
export function withoutHashing(round: PricedRound): PricedRound {
  return { ...round, queries: round.queries.map((query) => ({ ...query, hashing: undefined })) };
}
