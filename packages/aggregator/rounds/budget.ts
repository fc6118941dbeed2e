import { DAY_MILLISECONDS, type PrivacyEvent } from '@hushrec/shared/privacy';
import type { Clock } from '../store/clock.js';
import { epsilonOf, type Ledger } from '../store/ledger.js';

/** For stating old Gaussian charges in a `local` deployment, whose own delta is 0. */
export const DEFAULT_DELTA = 1e-5;

export interface PeriodBudget {
  epsilon: number;
  delta: number;
  periodDays: number;
  /** Whom the charges of scheduled runs count against once the deployment is live. Default: every account. */
  carryOver?: 'accounts' | 'devices';
}

/** Charges from this time or before have lapsed. */
export function periodStart({ periodDays }: PeriodBudget, clock: Clock): number {
  return clock.ago(periodDays * DAY_MILLISECONDS);
}

export async function spentInPeriod(
  ledger: Ledger,
  budget: PeriodBudget,
  planned: PrivacyEvent[] = [],
  only?: 'scheduled',
): Promise<number> {
  const charges = await ledger.charges(periodStart(budget, ledger.clock), only);
  return (await unknownSpending(ledger, budget)) + epsilonOf(charges, budget.delta, planned);
}

/** For a period after a restore, the charges that the backup lacks count as the whole budget. */
export async function unknownSpending(ledger: Ledger, budget: PeriodBudget): Promise<number> {
  return ((await ledger.restoredAt()) ?? -Infinity) > periodStart(budget, ledger.clock) ? budget.epsilon : 0;
}

/** Why a plan with these events cannot start now, if it cannot. A plan is only started if all of it fits. */
export async function budgetObjection(
  ledger: Ledger,
  budget: PeriodBudget,
  planned: PrivacyEvent[],
): Promise<string | undefined> {
  if ((await spentInPeriod(ledger, budget, planned)) <= budget.epsilon) return undefined;
  const period = budget.periodDays * DAY_MILLISECONDS;
  const entries = await ledger.charges(periodStart(budget, ledger.clock));
  const restoredAt = (await ledger.restoredAt()) ?? 0;
  const fitsAfter = (time: number): boolean =>
    time >= restoredAt &&
    epsilonOf(
      entries.filter(({ releasedAt }) => releasedAt > time),
      budget.delta,
      planned,
    ) <= budget.epsilon;
  const lapsing = [restoredAt, ...entries.map(({ releasedAt }) => releasedAt)].sort((a, b) => a - b).find(fitsAfter);
  const allowance = `The budget of epsilon ${budget.epsilon} for ${budget.periodDays} days`;
  if (lapsing === undefined) return `${allowance} is less than one run costs. Lower epsilon or raise budget.epsilon.`;
  const cause = lapsing === restoredAt ? 'counts as spent after a restore' : 'is spent';
  return `${allowance} ${cause}. The next run can start at ${new Date(ledger.clock.dateAfter(lapsing, period)).toISOString()}.`;
}
