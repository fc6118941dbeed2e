import { type LivePublished, orderOf } from '@hushrec/shared/parameters';
import {
  epsilonSpent,
  FULL_WEIGHT,
  heaviestWeight,
  planEvents,
  PROOF,
  roundEvents,
  statedDelta,
  TRUST_MODES,
} from '@hushrec/shared/privacy';
import {
  isKnownRound,
  isLive,
  LIVE_STEP,
  MAX_LIVE_REPORT_BYTES,
  MAX_REPORT_BYTES,
  type Plan,
  reportBytes,
  type Status,
} from '@hushrec/shared/protocol';
import { alternativesIn, queryNames } from '@hushrec/shared/queries';
import type { LoadedModel } from '../download.js';
import { HushrecError } from '../errors.js';
import { type Charge, type Ledger, lifetimeSpending } from './ledger.js';
import { chargesInPeriod, MAX_REPORTS_PER_PERIOD, type Policy, spentUnder } from './policy.js';

/** Throws unless the policy accepts the plan, whatever has been spent. */
export function checkPlan(policy: Policy, { plan, helperKeys = [] }: Status, round: number): void {
  if (TRUST_MODES.indexOf(plan.trust) < TRUST_MODES.indexOf(policy.trust)) {
    throw new HushrecError(
      'weaker-trust',
      `The server uses the trust mode "${plan.trust}", which protects less than "${policy.trust}" in \`privacy.trust\`. The device sends no reports until you change one of them.`,
    );
  }
  if (plan.trust === 'split' && !helperKeys.includes(policy.helperKey ?? helperKeys[0])) {
    throw new HushrecError(
      'untrusted-key',
      "The server's helper does not have the key in `privacy.helperKey`. Check that key with the helper's operator.",
    );
  }
  const live = isLive(plan);
  if (!live && !isKnownRound(plan.rounds[round])) throw unknownStep();
  if ((plan.rounds[round].proof ?? PROOF) !== PROOF) throw unknownStep();
  const mostBytes = live ? MAX_LIVE_REPORT_BYTES : MAX_REPORT_BYTES;
  if (reportBytes(plan.trust, plan.rounds[round]) > mostBytes) {
    throw new HushrecError(
      'bad-plan',
      `The server asks for a report that is larger than the SDK's limit of ${mostBytes} bytes.`,
    );
  }
  // There the device sets the cost itself, by its report's weight.
  if (live && plan.trust !== 'local') return;
  const cost = epsilonSpent(planEvents(plan), statedDelta(policy));
  if (!(cost <= policy.maxEpsilon)) {
    throw new HushrecError(
      'epsilon-too-large',
      `The server asks for epsilon ${cost}, but \`privacy.maxEpsilon\` is ${policy.maxEpsilon}. Lower the server's epsilon, or raise that limit.`,
    );
  }
}

/** The rest of a live plan's check, for which its model is needed. */
export function checkedLive({ rounds }: Plan, { published }: LoadedModel): LivePublished {
  if (!published || !queryNames(published.live, rounds[0].queries)) throw unknownStep();
  // Done now, since no draft has time for them, and only some histories would come to do them.
  orderOf(published);
  alternativesIn(published);
  return published;
}

/** Throws if the device may have answered the plan and dropped the charge since. */
export function checkNotForgotten({ forgottenUntil = -1 }: Ledger, { createdAt }: Plan): void {
  if (createdAt <= forgottenUntil)
    throw new HushrecError(
      'replayed-round',
      "The server's run is so old that this device may have reported in it already, so the device sends nothing.",
    );
}

/** Throws unless there is budget left for the round. */
export function checkBudget(policy: Policy, ledger: Ledger, plan: Plan, round: number, now: number): void {
  const recent = chargesInPeriod(policy, ledger, now);
  // The filter that admitted a live report holds for one kind of cost only.
  const isMixed = recent.some(
    ({ step, trust }) => step === LIVE_STEP && (trust === 'local') !== (plan.trust === 'local'),
  );
  const spent = spentUnder(policy, ledger, now, roundEvents(plan.trust, plan.rounds[round]));
  if (isMixed || recent.length >= MAX_REPORTS_PER_PERIOD || !(spent <= policy.maxEpsilon)) {
    throw new HushrecError(
      'budget-spent',
      `This device's budget is spent. Each report stops counting against the budget after ${policy.periodDays} days.`,
    );
  }
  if (heaviestInLifetime(policy, ledger, plan, round) < FULL_WEIGHT)
    throw new HushrecError(
      'budget-spent',
      'Another report would exceed `privacy.lifetimeEpsilon`, so the device does not send it.',
    );
}

/** The same filter as a period's, over every charge but `own` that the device has ever made. */
export function heaviestInLifetime(policy: Policy, ledger: Ledger, plan: Plan, round: number, own?: Charge): number {
  const { lifetimeEpsilon: epsilon, delta } = policy;
  if (epsilon === undefined) return FULL_WEIGHT;
  // What a damaged ledger held is unknown, so all of the limit counts as spent.
  if (ledger.lostAt !== undefined) return 0;
  const others = ledger.charges.filter((charge) => charge !== own);
  return heaviestWeight(plan.trust, plan.rounds[round], { epsilon, delta }, lifetimeSpending(ledger, others));
}

export function unknownStep(): HushrecError {
  return new HushrecError(
    'bad-plan',
    'The server asks for a kind of report that this SDK cannot make. Upgrade the SDK in your app.',
  );
}
