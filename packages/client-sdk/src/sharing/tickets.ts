import { toHex } from '@hushrec/shared/encoding';
import {
  DAY_MILLISECONDS,
  FULL_WEIGHT,
  heaviestWeight,
  pacedWeight,
  type Random,
  roundEvents,
  spendingOf,
} from '@hushrec/shared/privacy';
import { type Allowance, amendmentKeyBytes, LIVE_STEP, REPORT_ID_BYTES, reportBytes } from '@hushrec/shared/protocol';
import { type Charge, chargeFor, dropLapsed, eventsIn, isUnused, type Ledger, NOBODY, otherHolders } from './ledger.js';
import { checkNotForgotten, heaviestInLifetime } from './plan-checks.js';
import { chargesInPeriod, helperKeyFor, isInPeriod, isLost, MAX_REPORTS_PER_PERIOD, type Policy } from './policy.js';
import type { SignedStatus } from './server-trust.js';

// A ticket is the right to one report in one live round, paid for before the history is read. Nothing here reads it.

/** A page may use its ticket for this long after a sync. The charge lapses a period after that. */
export const VALID_MILLISECONDS = DAY_MILLISECONDS / 24;
/** Of live charges that have lapsed, the user can still read this many. */
export const LAPSED_CHARGES_KEPT = 50;
/** A ticket that more pages have at once counts as used, so that the list of them stays short. */
const MOST_HOLDERS = 16;

export interface Applicant {
  policy: Policy;
  status: SignedStatus;
  /** Names the page until it sends or lets go. */
  holder: string;
  now: number;
}

export function newHolder(random: Random): string {
  return toHex(random.bytes(REPORT_ID_BYTES));
}

/** The open round's ticket, which is paid for if it is new. Without the account's allowance, none is opened. */
export function claimTicket(
  ledger: Ledger,
  applicant: Applicant,
  account: Allowance | undefined,
  random: Random,
): Charge | undefined {
  closeTickets(ledger, applicant);
  if (account && !account.answered && !chargeFor(ledger, applicant.status, 0))
    openTicket(ledger, applicant, account, random);
  return takeTicket(ledger, applicant);
}

/** Ends the tickets of earlier rounds. One that was never used has cost nothing, so its charge goes too. */
export function closeTickets(ledger: Ledger, { policy, status, holder, now }: Applicant): void {
  const current = chargeFor(ledger, status, 0);
  const lapsed = ledger.charges.filter(({ step, time }) => step === LIVE_STEP && !isInPeriod(policy, time, now));
  dropLapsed(
    ledger,
    lapsed.slice(0, -LAPSED_CHARGES_KEPT).filter((charge) => charge !== current),
  );
  ledger.charges = ledger.charges.filter((charge) => charge === current || !isUnused(charge, holder));
  for (const charge of ledger.charges) if (charge !== current) delete charge.ticket;
}

/** Charges for a new ticket, at the paced weight, unless the device's ledger or its account's has too little left. */
export function openTicket(ledger: Ledger, applicant: Applicant, account: Allowance, random: Random): void {
  const { policy, status, now } = applicant;
  const { trust, rounds } = status.plan;
  checkNotForgotten(ledger, status.plan);
  const heaviest = Math.min(heaviestBeside(ledger, applicant), account.heaviest);
  const weight = pacedWeight(trust, heaviest, Math.max(chargesInPeriod(policy, ledger, now).length, account.reports));
  if (weight === 0 || (trust === 'local' && weight < FULL_WEIGHT)) return;
  ledger.charges.push({
    time: now,
    openedAt: now,
    planId: status.planId,
    plannedAt: status.plan.createdAt,
    round: 0,
    step: rounds[0].step,
    trust,
    events: roundEvents(trust, rounds[0], weight),
    bytes: reportBytes(trust, rounds[0]),
    delivered: false,
    status: 'not-sent',
    helperKey: helperKeyFor(policy, status),
    ticket: {
      report: toHex(random.bytes(REPORT_ID_BYTES)),
      key: toHex(random.bytes(amendmentKeyBytes(trust))),
      weight,
      since: ledger.reportedUntil ?? 0,
      revision: 0,
      holder: NOBODY,
    },
  });
}

/**
 * Lets this page use the round's ticket, if it may. A `local` answer is made once, so only one page can ever have that
 * ticket. Any other is shared: the round counts one report for it, however many revisions are sent.
 */
export function takeTicket(ledger: Ledger, applicant: Applicant): Charge | undefined {
  const { policy, status, holder } = applicant;
  const charge = chargeFor(ledger, status, 0);
  if (!charge?.ticket) return undefined;
  // A second helper would release the report a second time.
  if (charge.trust === 'split' && (policy.helperKey ?? charge.helperKey) !== charge.helperKey) return undefined;
  const isOwn = isUnused(charge, holder);
  if (!isOwn && charge.trust === 'local') return undefined;
  if (!renewTicket(ledger, applicant, charge)) {
    if (isOwn) ledger.charges.splice(ledger.charges.indexOf(charge), 1);
    return undefined;
  }
  const others = otherHolders(charge.ticket, holder);
  charge.ticket.holder = others && others.length < MOST_HOLDERS ? [...others, holder].join(' ') : undefined;
  return charge;
}

/** Since it was paid for, the charge may have lapsed and others taken its place, or the app may allow less. */
export function renewTicket(ledger: Ledger, applicant: Omit<Applicant, 'holder'>, charge: Charge): boolean {
  if (!charge.ticket || charge.ticket.weight > heaviestBeside(ledger, applicant, charge)) return false;
  charge.time = Math.max(charge.time, applicant.now + VALID_MILLISECONDS);
  charge.noticedAt = undefined;
  return true;
}

/** The filter: the heaviest report to the open round that fits beside the period's charges, other than `own`. */
function heaviestBeside(
  ledger: Ledger,
  { policy, status: { plan }, now }: Omit<Applicant, 'holder'>,
  own?: Charge,
): number {
  const others = chargesInPeriod(policy, ledger, now).filter((charge) => charge !== own);
  // A round can outlast a period, and a ledger that was lost may have answered it.
  if (plan.createdAt <= (ledger.lostAt ?? -1)) return 0;
  if (isLost(policy, ledger, now) || others.length >= MAX_REPORTS_PER_PERIOD) return 0;
  const limit = { epsilon: policy.maxEpsilon, delta: policy.delta };
  return Math.min(
    heaviestWeight(plan.trust, plan.rounds[0], limit, spendingOf(eventsIn(others))),
    heaviestInLifetime(policy, ledger, plan, 0, own),
  );
}
