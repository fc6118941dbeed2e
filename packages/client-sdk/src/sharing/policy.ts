import { epsilonSpent, type PrivacyEvent } from '../../../shared/privacy/accountant.js';
import { planEvents, roundEvents, statedDelta } from '../../../shared/privacy/cost.js';
import { TRUST_MODES, type Trust } from '../../../shared/privacy/terms.js';
import type { Plan } from '../../../shared/protocol/plan.js';
import { MAX_REPORT_BYTES, reportBytes } from '../../../shared/protocol/report.js';
import type { Status } from '../../../shared/protocol/status.js';
import { knowsStep } from '../../../shared/recipes/contribute.js';
import { HushrecError } from '../errors.js';
import type { Ledger } from './ledger.js';

const DAY_MILLISECONDS = 86_400_000;
/** A server could otherwise ask for nearly free reports without end. */
const MAX_REPORTS_PER_PERIOD = 500;

/** The app's limits. Nothing that a server sends can change them. */
export interface Policy {
  trust: Trust;
  maxEpsilon: number;
  delta: number;
  periodDays: number;
  serverKey?: string;
  helperKey?: string;
}

/** The epsilon of the charges within the last period, together with `extra`. */
export function spentUnder(policy: Policy, ledger: Ledger, extra: PrivacyEvent[] = []): number {
  const events = ledger.charges.filter(({ time }) => isInPeriod(policy, time)).flatMap((charge) => charge.events);
  const lost = isInPeriod(policy, ledger.lostAt ?? -Infinity) ? policy.maxEpsilon : 0;
  return lost + epsilonSpent([...events, ...extra], statedDelta(policy));
}

/** Throws unless the policy accepts the plan, whatever has been spent. */
export function checkPlan(policy: Policy, { plan, helperKeys = [] }: Status, round: number): void {
  if (TRUST_MODES.indexOf(plan.trust) < TRUST_MODES.indexOf(policy.trust)) {
    throw new HushrecError(
      'weaker-trust',
      `The server asks for ${plan.trust} trust, and the app requires ${policy.trust}.`,
    );
  }
  if (plan.trust === 'split' && !helperKeys.includes(policy.helperKey ?? helperKeys[0])) {
    throw new HushrecError('untrusted-key', 'The server works with another helper than `privacy.helperKey`.');
  }
  if (!knowsStep(plan.rounds[round].step)) {
    throw new HushrecError('bad-plan', 'The plan has a step that this SDK does not know. Upgrade @hushrec/client-sdk.');
  }
  if (reportBytes(plan.trust, plan.rounds[round]) > MAX_REPORT_BYTES) {
    throw new HushrecError('bad-plan', `The plan asks for a report of more than ${MAX_REPORT_BYTES} bytes.`);
  }
  const cost = epsilonSpent(planEvents(plan), statedDelta(policy));
  if (!(cost <= policy.maxEpsilon)) {
    throw new HushrecError(
      'epsilon-too-large',
      `The plan costs epsilon ${cost}, and the app allows ${policy.maxEpsilon}.`,
    );
  }
}

/** Throws unless there is budget left for the round. */
export function checkBudget(policy: Policy, ledger: Ledger, plan: Plan, round: number): void {
  const reports = ledger.charges.filter(({ time }) => isInPeriod(policy, time)).length;
  const spent = spentUnder(policy, ledger, roundEvents(plan.trust, plan.rounds[round]));
  if (reports >= MAX_REPORTS_PER_PERIOD || !(spent <= policy.maxEpsilon)) {
    throw new HushrecError(
      'budget-spent',
      `This device's budget is spent. Charges lapse after ${policy.periodDays} days.`,
    );
  }
}

/** Times in the future count too, so a clock that goes back frees nothing. */
function isInPeriod({ periodDays }: Policy, time: number): boolean {
  return time > Date.now() - periodDays * DAY_MILLISECONDS;
}
