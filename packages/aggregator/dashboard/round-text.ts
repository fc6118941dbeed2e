import type { Overview } from '../http/overview-schema.js';
import { count, counted, when } from './format.js';

export function describeRound(
  { reports, waitingForHelper, minimum, enough, windowEndsAt }: NonNullable<Overview['round']>,
  isLeader: boolean,
): string {
  const waiting = waitingForHelper > 0 ? `, and ${count(waitingForHelper)} waiting for the helper` : '';
  const rule = isLeader
    ? `The round closes at ${count(enough)} reports. After ${when(windowEndsAt)}, it needs only ${count(minimum)}.`
    : `The round needs at least ${count(minimum)} reports to be released.`;
  return `${counted(reports, 'report')}${waiting}. ${rule}`;
}

export function describeLiveRound({
  reports,
  weight = 0,
  enoughWeight,
  minimum,
  windowEndsAt,
  closesBy,
  windows,
  lateReports,
}: NonNullable<Overview['round']>): string {
  const rule =
    enoughWeight === undefined || closesBy === undefined
      ? `at ${count(minimum)} reports.`
      : `at a total weight of ${count(Math.ceil(enoughWeight))}, or else on ${when(closesBy)}. It may need more weight during its first day, and needs less after two weeks.`;
  return [
    `${counted(reports, 'report')} with a total weight of ${weight.toFixed(1)}.`,
    lateReports && `Another ${count(lateReports)} came late for the round before, and will be released by themselves.`,
    windows &&
      `Windows released so far: ${count(windows.released)}. The next has a weight of ${windows.weight.toFixed(1)}, and needs ${count(Math.ceil(windows.enoughWeight))}.`,
    `The round stays open until at least ${when(windowEndsAt)}. After that, it closes ${rule}`,
  ]
    .filter(Boolean)
    .join(' ');
}
