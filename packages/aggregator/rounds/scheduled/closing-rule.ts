import type { Plan } from '@hushrec/shared/protocol';
import type { RoundRule } from '../training.js';

/** A round closes once its window has passed and it has its minimum, or sooner if everyone expected has answered. */
export function thresholds(plan: Plan, round: number, rule: RoundRule): { minimum: number; enough: number } {
  const cohort = plan.once ? plan.rounds[round].cohortEnd - (plan.rounds[round - 1]?.cohortEnd ?? 0) : 1;
  const expected = plan.task.users * cohort;
  const minimum = Math.max(1, Math.ceil(rule.minReports === undefined ? expected / 4 : rule.minReports * cohort));
  // Cohorts are drawn by lot, so a full one can fall a few standard deviations short.
  const shortfall = 3 * Math.sqrt(expected * (1 - cohort));
  return { minimum, enough: Math.max(minimum, Math.ceil(expected - shortfall)) };
}

export function isScheduledRoundDue(
  { plan, round }: { plan: Plan; round: number },
  rule: RoundRule,
  reports: number,
  ageMilliseconds: number,
): boolean {
  const { minimum, enough } = thresholds(plan, round, rule);
  return reports >= (ageMilliseconds >= rule.windowSeconds * 1000 ? minimum : enough);
}
