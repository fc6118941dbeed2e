import { epsilonSpent, type PrivacyEvent } from './accountant.js';
import { roundEvents, statedDelta, worstEvents } from './cost.js';
import { COLLECTORS } from './local/collectors.js';
import { mechanismOf } from './local/tuple.js';
import type { PricedRound, Terms, Trust } from './terms.js';

/** What a ledger holds for one released round. */
export interface RoundCharge {
  events: PrivacyEvent[];
  /** Under `local` with noise from the aggregator too: what the published sum costs, by that noise alone. */
  centralEvents?: PrivacyEvent[];
}

export interface Guarantee {
  epsilon: number;
  delta: number;
  /** A second guarantee, for those who see only the model. Both hold at once. */
  centralEpsilon?: number;
  centralDelta?: number;
}

export function chargeOf(trust: Trust, round: PricedRound): RoundCharge {
  const events = roundEvents(trust, round);
  if (trust !== 'local' || round.queries.some(({ sigma }) => sigma === 0)) return { events };
  // A report reaches one query only, so the round costs what its least noisy query does.
  const [worst] = round.queries
    .map((query) => ({ sigma: query.sigma, sensitivity: COLLECTORS[mechanismOf(query)].sensitivity(query) }))
    .sort((a, b) => a.sigma / a.sensitivity - b.sigma / b.sensitivity);
  return { events, centralEvents: [{ kind: 'discrete-gaussian', ...worst }] };
}

/** What these rounds of one plan cost a user, together. */
export function guaranteeOf(terms: Terms, charges: RoundCharge[]): Guarantee {
  const spent = (rounds: PrivacyEvent[][], delta: number): number =>
    epsilonSpent(worstEvents(terms.once, rounds, delta), delta);
  const delta = statedDelta(terms);
  const guarantee = {
    epsilon: spent(
      charges.map(({ events }) => events),
      delta,
    ),
    delta,
  };
  const central = charges.flatMap(({ centralEvents }) => (centralEvents ? [centralEvents] : []));
  if (central.length === 0 || central.length < charges.length) return guarantee;
  return { ...guarantee, centralEpsilon: spent(central, terms.delta), centralDelta: terms.delta };
}

export function planGuarantee(terms: Terms): Guarantee {
  return guaranteeOf(
    terms,
    terms.rounds.map((round) => chargeOf(terms.trust, round)),
  );
}
