import { total } from '@hushrec/shared/math';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import type { DeploymentSettings } from '@hushrec/shared/protocol';
import type { Phase } from '../store/schema.js';
import { guestSurges } from './guest-surge.js';
import type { Health, Problem } from './health-schema.js';
import { lowTraffic } from './low-traffic.js';

/** Closing the largest round takes a few minutes, and a restart or a helper's outage should pass unreported. */
const STUCK_MILLISECONDS = 15 * 60_000;
/** Fewer refusals of one cause than this in a day, or than this part of a day's reports, are ordinary. */
const MANY_REFUSALS = { count: 100, part: 0.2 };

/** A consenting visitor's first report leaves within a few minutes. */
const FIRST_REPORT_MILLISECONDS = 15 * 60_000;

/** Reports that were acknowledged, and that the two servers then could not count. */
const REFUSAL_REMEDIES = {
  'helper-cannot-open': "Check that the app's helperKey and invitation.json are the helper's current ones.",
  'invalid-proof':
    'These reports did not come from an unmodified SDK, and none of them was counted. Check who can get tokens.',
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
  /** What keeps visitors out, or their reports from counting. */
  faults?: Problem[];
  /** Why the catalogue cannot be read or published. */
  catalogue?: string;
}

/** What is wrong, most urgent first. */
export function problemsOf(facts: Facts): Health['problems'] {
  const { faults = [] } = facts;
  const blocked = [...faults, noRound(facts)].filter((problem) => problem !== undefined);
  // A fault that is named already explains why nothing arrives, and why nothing advances.
  const isExplained = blocked.some(({ severity }) => severity === 'stops-visitors');
  const isHelperDown = blocked.some(({ kind }) => kind === 'helper-down' || kind === 'stuck-round');
  const silence = noFirstReport(facts) ?? noReports(facts);
  return inOrder([
    ...blocked,
    brokenCatalogue(facts),
    clockProblem(facts.clockStep),
    isHelperDown ? undefined : (stuckRound(facts) ?? (silence ? undefined : shortRound(facts))),
    failedRound(facts),
    ...(facts.feed ?? []),
    isExplained ? undefined : (silence ?? lowTraffic(facts)),
    ...guestSurges(facts),
    worseThanBaseline(facts),
    ...manyRefusals(facts),
  ]);
}

/** Those that stop visitors first, and otherwise as given. */
export function inOrder(found: (Problem | undefined)[]): Health['problems'] {
  return found
    .flatMap((problem) => (problem ? [{ ...problem, severity: problem.severity ?? 'warning' }] : []))
    .sort((a, b) => Number(a.severity === 'warning') - Number(b.severity === 'warning'));
}

/** In a live deployment, a visitor who finds no round open is lost. */
function noRound({ settings, phase, objection }: Facts): Problem | undefined {
  if (settings.users !== undefined || phase === 'open' || !objection) return undefined;
  const isHelper = /helper/i.test(objection.text);
  return {
    kind: isHelper ? 'helper-down' : 'stuck-round',
    severity: 'stops-visitors',
    what: `No round is open, so no visitor can report. ${objection.text}`,
    remedy: isHelper
      ? "Ask the helper's operator to start it, or to allow these settings. The server then goes on by itself."
      : "Read the server's log. The server tries again every few seconds, and restarting loses nothing.",
  };
}

function brokenCatalogue({ catalogue }: Facts): Problem | undefined {
  if (catalogue === undefined) return undefined;
  return {
    kind: 'broken-catalogue',
    what: `Changes to the catalogue do not reach visitors, who keep the last one that did. ${catalogue}`,
    remedy: 'Correct the file, or replace it with "hushrec catalogue DIR --items FILE". No restart is needed.',
  };
}

function noFirstReport({ now, phase, setup: { snippetSeen, firstReport } }: Facts): Problem | undefined {
  if (firstReport.isDone || phase !== 'open') return undefined;
  if (!snippetSeen.isDone)
    return {
      kind: 'setup',
      what: 'The server is waiting for the first visitor. No device has reached it yet.',
      remedy:
        'Paste the snippet into a page, or give your app the address of this server, and open it. If you have done so, run "hushrec doctor DIR --url URL".',
    };
  const waited = now - (snippetSeen.at ?? now);
  if (waited < FIRST_REPORT_MILLISECONDS)
    return {
      kind: 'setup',
      what: 'A device has reached the server, which is now waiting for the first report.',
      remedy: 'Open a page with the snippet, agree to share, and view an item. The report leaves within a few minutes.',
    };
  return {
    kind: 'no-reports',
    what: `A device first reached the server ${duration(waited)} ago, but no report has ever arrived.`,
    remedy: `Check that visitors are asked for consent, and that your token route answers. Then compare the page's trust, epsilon and keys with those from "hushrec snippet DIR", since a device that refuses the server's plan does not tell the server. The error that sync() gives on a device names the cause.`,
  };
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
    // An honest device's report always opens, unless the helper's key is wrong for everyone.
    if (cause === 'helper-cannot-open' && count > 0 && count >= accepted) {
      const what = `The helper could open none of the last day's ${count} reports.`;
      return [{ kind: 'refused-reports', severity: 'stops-visitors', what, remedy }];
    }
    if (count < Math.max(MANY_REFUSALS.count, MANY_REFUSALS.part * accepted)) return [];
    return [{ kind: 'many-refusals', what: `${count} requests were refused as "${cause}" in the last day.`, remedy }];
  });
}

export function duration(milliseconds: number): string {
  const minutes = Math.floor(milliseconds / 60_000);
  if (minutes < 2) return `${Math.floor(milliseconds / 1000)} seconds`;
  if (minutes < 120) return `${minutes} minutes`;
  return minutes < 48 * 60 ? `${Math.floor(minutes / 60)} hours` : `${Math.floor(minutes / 60 / 24)} days`;
}
