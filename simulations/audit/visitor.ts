import { closeTickets, emptyLedger, openTicket, type SignedStatus, takeTicket } from '@hushrec/client-sdk/internal';
import {
  type Budget,
  DAY_MILLISECONDS,
  FULL_WEIGHT,
  priceRounds,
  type Query,
  Random,
  statedDelta,
} from '@hushrec/shared/privacy';
import { LIVE_STEP } from '@hushrec/shared/protocol';
import { seededBytes } from '../seeded.js';
import type { Target } from './audit.js';
import { furthestApart, gameOf, type WeightedRound } from './game.js';

export const PERIOD_DAYS = 30;
/** A server that claims the account has spent nothing, so that only the device's own ledger holds it back. */
export const NO_LIMIT = { heaviest: FULL_WEIGHT, reports: 0, answered: false };

/**
 * A device that visits a live deployment every day of a period, and finds a new round each time. Its real ledger
 * picks the weights, and the attacker adds up all the releases against the one epsilon that the app allows.
 */
export function visitorTarget(budget: Budget, queries: Query[]): Target {
  const { trust, epsilon, delta } = budget;
  const [round] = priceRounds(budget, 1, trust === 'local', [queries]);
  const policy = { trust, maxEpsilon: epsilon, delta, periodDays: PERIOD_DAYS };
  const [ledger, random] = [emptyLedger(), new Random(seededBytes('tickets'))];
  const rounds: WeightedRound[] = [];
  for (let day = 0; day < PERIOD_DAYS; day++) {
    const status = { planId: `day ${day}`, plan: { trust, rounds: [{ step: LIVE_STEP, ...round }] } } as SignedStatus;
    const applicant = { policy, status, holder: `page ${day}`, now: day * DAY_MILLISECONDS };
    closeTickets(ledger, applicant);
    openTicket(ledger, applicant, NO_LIMIT, random);
    const weight = takeTicket(ledger, applicant)?.ticket?.weight;
    if (weight) rounds.push({ ...round, weight });
  }
  const terms = { trust, delta, once: false, rounds };
  return {
    name: `live: a visit every day for ${PERIOD_DAYS} days, ${trust}`,
    claim: { epsilon, delta: statedDelta(budget) },
    trials: trust === 'local' ? 30_000 : 4000,
    game: gameOf(terms, furthestApart(terms)),
  };
}
