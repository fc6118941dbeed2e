import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import type { Plan } from '@hushrec/shared/protocol';
import type { RoundRule } from '../training.js';

/** After this long, this part of the weight will do, or a quiet site's model would never move. */
export const SLOW_ROUND = { days: 14, part: 1 / 2 };
/** Less than that is mostly noise, so it waits this long, except in the first rounds, when any model is better than none. */
export const LONGEST_ROUND = { days: 42, fromRun: 3 };
/** A live round stores something of every report, so this many close it at once. */
export const MOST_LIVE_REPORTS = 100_000;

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
