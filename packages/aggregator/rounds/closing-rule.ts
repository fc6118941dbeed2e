import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import type { Plan } from '@hushrec/shared/protocol';

/** After this long, this part of the weight will do, or a quiet site's model would never move. */
export const SLOW_ROUND = { days: 14, part: 1 / 2 };
/** Less than that is mostly noise, so it waits this long, except in the first rounds, when any model is better than none. */
export const LONGEST_ROUND = { days: 42, fromRun: 3 };
/** A live round stores something of every report, so this many close it at once. */
export const MOST_LIVE_REPORTS = 100_000;

export interface RoundRule {
  /** Default: a quarter of the reports expected or, in a live round, as many as bring the plan's weight. */
  minReports?: number;
  windowSeconds: number;
}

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

/**
 * Whether a live round should close, from public facts alone. Every release adds noise, so a round younger than a day
 * needs that many times the weight: a site with a hundred times the traffic then releases ten times as often.
 */
export function isLiveRoundDue(
  { run, plan: { enough = 1 } }: { run: number; plan: Plan },
  { minReports, windowSeconds }: RoundRule,
  { reports, weight }: { reports: number; weight: number },
  ageMilliseconds: number,
): boolean {
  const days = ageMilliseconds / DAY_MILLISECONDS;
  if (reports >= Math.max(MOST_LIVE_REPORTS, minReports ?? 0)) return true;
  if (reports === 0 || ageMilliseconds < windowSeconds * 1000) return false;
  if (minReports !== undefined) return reports >= minReports;
  const needed = days >= SLOW_ROUND.days ? SLOW_ROUND.part * enough : enough / Math.min(days, 1);
  return weight >= needed || days >= longestLiveRoundDays(run);
}

export function longestLiveRoundDays(run: number): number {
  return run < LONGEST_ROUND.fromRun ? SLOW_ROUND.days : LONGEST_ROUND.days;
}
