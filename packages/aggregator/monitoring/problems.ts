import { total } from '@hushrec/shared/math';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import type { DeploymentSettings } from '@hushrec/shared/protocol';
import type { Cause } from '../rounds/refusal.js';
import type { Phase } from '../store/schema.js';
import { guestSurges } from './guest-surge.js';
import type { Health, Problem } from './health-schema.js';
import { lowTraffic } from './low-traffic.js';

/** Closing the largest round takes a few minutes, and a restart or a helper's outage should pass unreported. */
const STUCK_MILLISECONDS = 15 * 60_000;
/** Fewer refusals of one cause than this in a day, or than this part of a day's reports, are ordinary. */
const MANY_REFUSALS = { count: 100, part: 0.2 };

/** Causes that lose reports and that the operator can mend. The others come from scanners or from normal races. */
const REFUSAL_REMEDIES: Partial<Record<Cause | 'helper-cannot-open' | 'invalid-proof', string>> = {
  unauthorised:
    'Check that your backend signs tokens with the enrolment secret of keys.json, and that its clock is right.',
  'origin-not-allowed': "Add your site's origin to allowedOrigins.",
  'rate-limited': 'Behind a proxy, set proxyHops. Otherwise raise limits.requestsPerMinute.',
  'cannot-open': 'Check that no replica runs an earlier version of Hushrec, and that no cache keeps /v1/round.',
  'helper-cannot-open': "Check that the app's helperKey and invitation.json are the helper's current ones.",
  'proof-missing': 'Upgrade the SDK in your app. These reports come from an earlier SDK, which cannot make proofs.',
  'invalid-proof':
    'These reports did not come from an unmodified SDK, and none of them was counted. Check who can get tokens.',
  busy: 'Add a replica or, under split, check that the helper is up.',
  unavailable: `Read the server's log, and run "hushrec doctor".`,
};

export interface Facts extends Pick<
  Health,
  'now' | 'setup' | 'rounds' | 'open' | 'lastReportAt' | 'guests' | 'refusals'
> {
  settings: DeploymentSettings;
  phase: Phase;
  /** Since when this replica has seen the round in that phase. */
  phaseSince: number;
  openedAt: number;
  /** In the round that is under way. */
  reports: number;
  /** Of a scheduled round: the reports that it needs, and when its window ends. */
  needs?: { minimum: number; windowEndsAt: number };
  objection?: { text: string; since: number };
  /** Why the latest run that has ended gave no model. */
  failure?: string;
  /** How far a machine's clock was lately seen to be from the calendar. */
  clockStep?: number;
  /** What is wrong with the feed that the server follows. */
  feed?: Problem[];
}

/** What is wrong, most urgent first. */
export function problemsOf(facts: Facts): Health['problems'] {
  const silence = noReports(facts);
  return [
    clockProblem(facts.clockStep),
    stuckRound(facts) ?? (silence ? undefined : shortRound(facts)),
    failedRound(facts),
    ...(facts.feed ?? []),
    silence ?? lowTraffic(facts),
    ...guestSurges(facts),
    worseThanBaseline(facts),
    ...manyRefusals(facts),
  ].flatMap((problem) => (problem ? [{ severity: 'warning' as const, ...problem }] : []));
}

export function clockProblem(by?: number): Problem | undefined {
  if (by === undefined) return undefined;
  return {
    kind: 'clock-step',
    what: `A server's clock moved ${by > 0 ? 'forward' : 'back'} by ${duration(Math.abs(by))}${by > 0 ? ', or no server ran for that long' : ''}. Budgets and rounds ignore the jump, because they count only the time for which a server has been running.`,
    remedy:
      "Check every replica's clock, and correct it if it is wrong. Then call POST /v1/admin/clock. That ends this notice, and makes any downtime count towards the budget's period.",
  };
}

function stuckRound({ now, phase, phaseSince, objection }: Facts): Problem | undefined {
  const since = Math.min(phase === 'closing' ? phaseSince : now, objection?.since ?? now);
  if (now - since < STUCK_MILLISECONDS) return undefined;
  const state = phase === 'closing' ? 'The round has been closing' : 'Training has been held up';
  return {
    kind: 'stuck-round',
    what: `${state} for ${duration(now - since)}. ${objection?.text ?? ''}`.trim(),
    remedy: "Read each replica's log and, under split, check that the helper is up. Restarting loses nothing.",
  };
}

function shortRound({ now, phase, reports, needs }: Facts): Problem | undefined {
  if (!needs || phase !== 'open' || reports >= needs.minimum || now - needs.windowEndsAt < DAY_MILLISECONDS)
    return undefined;
  return {
    kind: 'stuck-round',
    what: `The round is ${duration(now - needs.windowEndsAt)} past its window, with ${reports} of the ${needs.minimum} reports that it needs.`,
    remedy:
      'Lower the setting round.minReports or users. If your visitors come and go, run "hushrec live" to make the deployment live.',
  };
}

function failedRound({ failure }: Facts): Problem | undefined {
  if (failure === undefined) return undefined;
  return {
    kind: 'failed-round',
    what: `The latest run failed. ${failure}`,
    remedy: "Devices keep the last good model. If the next run fails too, read the server's log.",
  };
}

function noReports({ now, phase, openedAt, reports, lastReportAt, open }: Facts): Problem | undefined {
  // A scheduled round keeps no times, so there only an empty one is known to be silent.
  const since = open ? (lastReportAt ?? openedAt) : reports > 0 ? now : openedAt;
  if (phase !== 'open' || now - since < DAY_MILLISECONDS) return undefined;
  return {
    kind: 'no-reports',
    what: `No report has arrived for ${duration(now - since)}.`,
    remedy: `Run "hushrec doctor DIR --url URL". Then check that the app calls setConsent(true, { earlier: false }), and look at the error that sync() gives on a device.`,
  };
}

function worseThanBaseline({ rounds }: Facts): Problem | undefined {
  const quality = rounds.at(-1)?.quality;
  if (!quality?.isWorse) return undefined;
  const what = {
    hitRate: 'Personal shelves get fewer hits than the trending items do.',
    rmse: "Predicted ratings are less accurate than each visitor's mean rating would be.",
  }[quality.metric];
  return {
    kind: 'worse-than-baseline',
    what,
    remedy: `Check that the catalogue's titles and tags describe the items.${quality.metric === 'hitRate' ? ' Until the model has improved, your app can show trending() instead.' : ''}`,
  };
}

function manyRefusals({ now, refusals, rounds, open, reports }: Facts): Problem[] {
  const since = now - DAY_MILLISECONDS;
  const within = ({ from, to, reports: all }: NonNullable<Facts['open']>): number =>
    to <= since ? 0 : from >= since ? all : (all * (to - since)) / (to - from);
  const accepted = open ? total([...rounds, open].map(within)) : reports;
  return Object.entries(REFUSAL_REMEDIES).flatMap(([cause, remedy]): Problem[] => {
    const count = total(refusals.map((entry) => (entry.cause === cause && entry.hour > since ? entry.count : 0)));
    if (count < Math.max(MANY_REFUSALS.count, MANY_REFUSALS.part * accepted)) return [];
    return [{ kind: 'many-refusals', what: `${count} requests were refused as "${cause}" in the last day.`, remedy }];
  });
}

function duration(milliseconds: number): string {
  const minutes = Math.floor(milliseconds / 60_000);
  if (minutes < 120) return `${minutes} minutes`;
  return minutes < 48 * 60 ? `${Math.floor(minutes / 60)} hours` : `${Math.floor(minutes / 60 / 24)} days`;
}
