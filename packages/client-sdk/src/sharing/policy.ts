import { epsilonSpent, type PrivacyEvent } from '../../../shared/privacy/accountant.js';
import { planEvents, roundEvents, statedDelta } from '../../../shared/privacy/cost.js';
import { MAX_PAYLOAD_BYTES, payloadBytes } from '../../../shared/privacy/payload.js';
import { TRUST_MODES, type Trust } from '../../../shared/privacy/terms.js';
import type { Plan } from '../../../shared/protocol/plan.js';
import { knowsStep } from '../../../shared/recipes/contribute.js';
import { HushrecError } from '../errors.js';
import type { Ledger } from './ledger.js';

const DAY_MILLISECONDS = 86_400_000;

/** The app's limits. Nothing that a server sends can change them. */
export interface Policy {
  trust: Trust;
  maxEpsilon: number;
  delta: number;
  periodDays: number;
  serverKey?: string;
}

/** The epsilon of the charges within the last period, together with `extra`. */
export function spentUnder(policy: Policy, ledger: Ledger, extra: PrivacyEvent[] = []): number {
  // Charges dated in the future count too, so a clock that goes back frees nothing.
  const since = Date.now() - policy.periodDays * DAY_MILLISECONDS;
  const events = ledger.charges.filter(({ time }) => time > since).flatMap((charge) => charge.events);
  const lost = (ledger.lostAt ?? -Infinity) > since ? policy.maxEpsilon : 0;
  return lost + epsilonSpent([...events, ...extra], statedDelta(policy));
}

/** Throws unless the policy lets this device answer the round. */
export function checkRound(policy: Policy, ledger: Ledger, plan: Plan, round: number): void {
  if (TRUST_MODES.indexOf(plan.trust) < TRUST_MODES.indexOf(policy.trust)) {
    throw new HushrecError(
      'weaker-trust',
      `The server asks for ${plan.trust} trust, and the app requires ${policy.trust}.`,
    );
  }
  if (!knowsStep(plan.rounds[round].step)) {
    throw new HushrecError('bad-plan', 'The plan has a step that this SDK does not know. Upgrade @hushrec/client-sdk.');
  }
  if (payloadBytes(plan.trust, plan.rounds[round]) > MAX_PAYLOAD_BYTES) {
    throw new HushrecError('bad-plan', `The plan asks for a report of more than ${MAX_PAYLOAD_BYTES} bytes.`);
  }
  const cost = epsilonSpent(planEvents(plan), statedDelta(policy));
  if (!(cost <= policy.maxEpsilon)) {
    throw new HushrecError(
      'epsilon-too-large',
      `The plan costs epsilon ${cost}, and the app allows ${policy.maxEpsilon}.`,
    );
  }
  if (!(spentUnder(policy, ledger, roundEvents(plan.trust, plan.rounds[round])) <= policy.maxEpsilon)) {
    throw new HushrecError(
      'budget-spent',
      `This device's budget is spent. Charges lapse after ${policy.periodDays} days.`,
    );
  }
}
