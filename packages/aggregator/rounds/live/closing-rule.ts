import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { MOST_WINDOWS, type Plan } from '@hushrec/shared/protocol';
import { SHORTEST_WINDOW_SECONDS } from '@hushrec/shared/training';
import type { LiveTotals } from '../../store/live-reports.js';
import type { RoundRule } from '../training.js';

// When a live round's windows close, and when it ends. Each rule reads public facts alone.

/** After this long, this part of the weight will do, or a quiet site's model would never move. */
export const SLOW_ROUND = { days: 14, part: 1 / 2 };
/** Less than that is mostly noise, so it waits this long, except in the first rounds, when any model is better than none. */
export const LONGEST_ROUND = { days: 42, fromRun: 3 };
/** A live round stores something of every report, so this many close it at once. */
export const MOST_LIVE_REPORTS = 100_000;
/** Revisions keep a report out of a release for this long after its ticket was taken, so an idle tab cannot do so for ever. */
export const LONGEST_WAIT_MILLISECONDS = 1_800_000;
/** A page learns of a new round at its next sync, which by default is at most seven and a half minutes away. */
const LEAST_LATE_SECONDS = 600;

export interface OpenWindow extends LiveTotals {
  index: number;
  ageMilliseconds: number;
}

/**
 * Whether the round should end. A new round costs a returning visitor a new ticket, and every device a larger download,
 * so a round younger than a day needs that many times a window's weight.
 */
export function isLiveRoundDue(
  { run, plan: { enough = 1, windows } }: { run: number; plan: Plan },
  { minReports, windowSeconds }: RoundRule,
  { reports, weight }: LiveTotals,
  ageMilliseconds: number,
  window = 0,
): boolean {
  const days = ageMilliseconds / DAY_MILLISECONDS;
  if (reports >= Math.max(MOST_LIVE_REPORTS, minReports ?? 0) || window >= MOST_WINDOWS) return true;
  if (reports === 0 || ageMilliseconds < windowSeconds * 1000) return false;
  if (minReports !== undefined) return reports >= minReports;
  const least = Math.max(enough, (windows?.enough ?? enough) / Math.min(days, 1));
  return weight >= (days >= SLOW_ROUND.days ? SLOW_ROUND.part * enough : least) || days >= longestLiveRoundDays(run);
}

/** Whether a window should close in a round that goes on. An operator who sets `minReports` gets whole rounds only. */
export function isWindowDue({ windows }: Plan, { minReports, windowSeconds }: RoundRule, open: OpenWindow): boolean {
  if (!windows || minReports !== undefined) return false;
  const isOldEnough = open.ageMilliseconds >= 1000 * Math.min(SHORTEST_WINDOW_SECONDS, windowSeconds);
  return isOldEnough && open.weight >= windows.enough;
}

/** A window that has closed is released once its latest report has gone this long without a revision. */
export function quietMilliseconds({ windows }: Plan, { minReports, windowSeconds }: RoundRule): number {
  return minReports === undefined ? 1000 * Math.min(windows?.quietSeconds ?? 0, windowSeconds / 2) : 0;
}

/** How long a round takes reports after its end, unless the next one needs to release a window sooner. */
export function lateMilliseconds({ windows }: Plan): number {
  return windows ? 1000 * Math.max(LEAST_LATE_SECONDS, windows.quietSeconds) : 0;
}

export function longestLiveRoundDays(run: number): number {
  return run < LONGEST_ROUND.fromRun ? SLOW_ROUND.days : LONGEST_ROUND.days;
}
