import { z } from 'zod';
import { epsilonOf, withEntries, type Ledger, type LedgerEntry } from '../store/ledger.js';
import { DEFAULT_DELTA, periodStart, unknownSpending, type PeriodBudget } from './budget.js';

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
