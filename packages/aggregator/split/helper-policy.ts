import * as v from 'valibot';
import { epsilonSpent, planEvents, PROOF } from '@hushrec/shared/privacy';
import { isLive, MAX_REPORT_BYTES, type Plan, planSchema, reportBytes } from '@hushrec/shared/protocol';
import { budgetObjection, type PeriodBudget } from '../rounds/budget.js';
import { Refusal } from '../rounds/refusal.js';
import type { Store } from '../store/store.js';

// Which plans a helper takes part in.

const CLOCK_SKEW_MILLISECONDS = 300_000;

/** The helper's own limits. Nothing that a leader sends can change them. */
export interface HelperPolicy {
  /** The most that one plan may cost. */
  epsilon: number;
  minReports: number;
  budget: PeriodBudget;
}

export interface LedgerIdentity {
  id: string;
  /** Whether it is the first ledger of the helper's keys. */
  isOriginal: boolean;
}

export async function demandAffordable(store: Store, { epsilon, budget }: HelperPolicy, plan: Plan): Promise<void> {
  // A restore by an earlier release left the ledger an original, and only the date tells the plans that it forgot.
  const forgottenBefore = store.clock.date((await store.ledger.restoredAt()) ?? -Infinity) + CLOCK_SKEW_MILLISECONDS;
  if (plan.createdAt > store.clock.latestDate() + CLOCK_SKEW_MILLISECONDS)
    refuse("The plan is dated in the future. Check both servers' clocks.");
  if (!plan.helperLedger && plan.createdAt <= forgottenBefore)
    refuse("The plan is from before the helper's backup was restored.");
  if (isLive(plan) && plan.createdAt <= (await store.liveRuns.forgottenUntil()))
    refuse('The plan is older than the rounds that the helper remembers.');
  const cost = epsilonSpent(planEvents(plan), budget.delta);
  if (!(cost <= epsilon)) refuse(`The plan costs epsilon ${cost}, and the helper allows ${epsilon}.`);
  // Live rounds do not add up for everyone: each device pays for its own report, at a weight that it keeps track of.
  if (isLive(plan)) return;
  const objection = await budgetObjection(store.ledger, budget, planEvents(plan));
  if (objection) refuse(objection);
}

/** Sealed shares never expire, but they are bound to their plan. So one ledger alone may serve each plan. */
export function demandOwn({ helperLedger }: Plan, { id, isOriginal }: LedgerIdentity): void {
  if (helperLedger === undefined && !isOriginal)
    refuse(
      'The plan names no ledger, and this helper serves only plans that name its ledger. If the leader runs an earlier version, upgrade Hushrec there. An up-to-date leader will name the ledger in its next plan.',
    );
  if (helperLedger !== undefined && helperLedger !== id)
    refuse(
      "The plan names another ledger, not the helper's current ledger. The leader's next plan will name the current ledger.",
    );
}

export function readPlan(sent: unknown): Plan {
  const parsed = v.safeParse(planSchema, sent);
  const plan = parsed.success
    ? parsed.output
    : refuse('The helper cannot read the plan. Run the same version of Hushrec on both servers.');
  // With `once`, rounds would not add up, and the helper has no way to know that devices answer only one.
  if (plan.trust !== 'split' || plan.once)
    refuse('The helper serves only split plans in which every round is charged.');
  if (plan.windows && !isLive(plan)) refuse('Only a live round can have windows.');
  if (plan.rounds.some(({ proof }) => proof !== undefined && proof !== PROOF))
    refuse('The helper does not know the proof that the plan asks for. Have its operator upgrade Hushrec.');
  if (plan.rounds.some((round) => reportBytes('split', round) > MAX_REPORT_BYTES))
    refuse("The plan's reports are too large.");
  return plan;
}

export function refuse(reason: string): never {
  throw new Refusal('helper-refused', reason);
}
