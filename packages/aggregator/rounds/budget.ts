import { z } from 'zod';
import { DAY_MILLISECONDS, type PrivacyEvent } from '@hushrec/shared/privacy';
import type { Clock } from '../store/clock.js';
import { epsilonOf, type Ledger, type LedgerEntry, withEntries } from '../store/ledger.js';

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
async function unknownSpending(ledger: Ledger, budget: PeriodBudget): Promise<number> {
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

/** Every budget figure that a server shows. Each comes from the charges that it checks before it allows more. */
export const standingSchema = z.object({
  epsilon: z.number(),
  delta: z
    .number()
    .describe('The delta at which `spent` holds. Under `local` it is 0 once Gaussian charges have lapsed.'),
  periodDays: z.number(),
  spent: z
    .number()
    .describe('The most that the rounds or reports in this ledger can have cost one user in the period.'),
  left: z
    .number()
    .describe('What the ledger still allows that user. It is 0 while charges of another trust mode bar any more.'),
  unreleased: z
    .number()
    .optional()
    .describe('The part of `spent` that is for the open `local` round, which counts from its opening.'),
  afterRun: z
    .number()
    .optional()
    .describe('If the run under way began under a budget that has since been tightened: `spent` when it ends.'),
  liveRounds: z
    .int()
    .optional()
    .describe("Live rounds that count at full weight against scheduled plans. A helper's `spent` leaves them out."),
  onDevicesOnly: z
    .number()
    .optional()
    .describe('With `budget.carryOver` set to `devices`: the epsilon of the scheduled rounds that `spent` leaves out.'),
});
export type Standing = z.infer<typeof standingSchema>;

/** By the ledger of rounds, which decides whether a scheduled plan starts. `only` narrows `spent`, and never `left`. */
export async function standingByRounds(ledger: Ledger, budget: PeriodBudget, only?: 'scheduled'): Promise<Standing> {
  const { epsilon, periodDays } = budget;
  const since = periodStart(budget, ledger.clock);
  const unknown = await unknownSpending(ledger, budget);
  const toCome = await ledger.unreleased(only);
  const [all, scheduled] = [await ledger.charges(since), await ledger.charges(since, 'scheduled')];
  const shown = only ? scheduled : all;
  const atEnd = withEntries(shown, toCome);
  const delta = budget.delta || (atEnd.some(({ charge }) => charge.events[0].kind !== 'pure') ? DEFAULT_DELTA : 0);
  const cost = (entries: LedgerEntry[], at = delta): number => unknown + epsilonOf(entries, at);
  const ended = shown.filter(({ run, round }) => run !== toCome[0]?.run || round !== toCome[0].round);
  const isOverrun = toCome.length > 0 && cost(atEnd, budget.delta) > epsilon;
  return {
    epsilon,
    delta,
    periodDays,
    spent: cost(shown),
    // At the budget's own delta, as it is enforced: at 0, a Gaussian charge leaves nothing.
    left: Math.max(0, epsilon - cost(all, budget.delta)),
    unreleased: cost(shown) - cost(ended) || undefined,
    afterRun: isOverrun ? cost(atEnd) : undefined,
    liveRounds: Math.max(0, all.length - scheduled.length) || undefined,
  };
}
