import {
  DAY_MILLISECONDS,
  epsilonOfSpending,
  epsilonSpent,
  type PrivacyEvent,
  type Trust,
} from '@hushrec/shared/privacy';
import { type Status } from '@hushrec/shared/protocol';
import type { Budget } from '../api.js';
import { eventsIn, lifetimeSpending, type Charge, type Ledger } from './ledger.js';

/** A server could otherwise ask for nearly free reports without end. */
export const MAX_REPORTS_PER_PERIOD = 500;

/** The app's limits. Nothing that a server sends can change them. */
export interface Policy {
  trust: Trust;
  maxEpsilon: number;
  lifetimeEpsilon?: number;
  delta: number;
  periodDays: number;
  serverKey?: string;
  helperKey?: string;
}

/** The epsilon of the charges within the last period, together with `extra`. */
export function spentUnder(policy: Policy, ledger: Ledger, now: number, extra: PrivacyEvent[] = []): number {
  const events = eventsIn(chargesInPeriod(policy, ledger, now));
  const lost = isLost(policy, ledger, now) ? policy.maxEpsilon : 0;
  return lost + epsilonSpent([...events, ...extra], deltaOf(policy));
}

/** What the app is shown. Gaussian charges from before it asked for `local` leave nothing, and hold only with a delta. */
export function budgetUnder(policy: Policy, ledger: Ledger, now: number): Budget {
  const { maxEpsilon, periodDays } = policy;
  const enforced = spentUnder(policy, ledger, now);
  const stated: Policy = enforced === Infinity ? { ...policy, trust: 'central' } : policy;
  const left = Math.max(0, maxEpsilon - enforced);
  const budget = { maxEpsilon, spent: spentUnder(stated, ledger, now), left, delta: deltaOf(stated), periodDays };
  const { lifetimeEpsilon } = policy;
  if (lifetimeEpsilon === undefined) return budget;
  const spending = lifetimeSpending(ledger, ledger.charges);
  const spent = (ledger.lostAt === undefined ? 0 : lifetimeEpsilon) + epsilonOfSpending(spending, policy.delta);
  const delta = spending.rho > 0 ? policy.delta : deltaOf(policy);
  const lifetime = { maxEpsilon: lifetimeEpsilon, spent, left: Math.max(0, lifetimeEpsilon - spent), delta };
  return { ...budget, left: Math.min(left, lifetime.left), lifetime };
}

/** A pinned key is used as it is: a leader that could name the helper's key could name its own. */
export function helperKeyFor(policy: Policy, { helperKeys }: Status): string | undefined {
  return policy.helperKey ?? helperKeys?.[0];
}

export function chargesInPeriod(policy: Policy, { charges }: Ledger, now: number): Charge[] {
  return charges.filter(({ time }) => isInPeriod(policy, time, now));
}

/** Whether the ledger was found unreadable within the period, all of which then counts as spent. */
export function isLost(policy: Policy, { lostAt = -Infinity }: Ledger, now: number): boolean {
  return isInPeriod(policy, lostAt, now);
}

/** Times in the future count too, so a clock that goes back frees nothing. */
export function isInPeriod({ periodDays }: Policy, time: number, now: number): boolean {
  return time > now - periodDays * DAY_MILLISECONDS;
}

/** As `statedDelta`, whose module would bring the accounting of plans into the first load. */
function deltaOf({ trust, delta }: Policy): number {
  return trust === 'local' ? 0 : delta;
}
