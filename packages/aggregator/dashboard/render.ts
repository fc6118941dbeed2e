import { roundedUp } from '@hushrec/shared/math';
import type { Overview } from '../http/overview-schema.js';
import { budgetDetail, budgetHeadline } from './budget-text.js';

type Figure = { value: number; noise: number } | undefined;

export function byId<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

/** Everything goes in as text or as a node, never as markup. */
export function render(overview: Overview, putBack: (run: number) => void): void {
  const { round, budget, live } = overview;
  const isLeader = overview.role === 'leader';
  byId('about').textContent = isLeader
    ? `${overview.trust} trust, ${live ? 'live' : `${overview.recipe} recipe`}`
    : 'helper for split trust';
  byId('round').textContent = live
    ? `Round ${overview.run}: ${overview.phase}`
    : `Run ${overview.run}: ${round ? `round ${round.index + 1} of ${overview.rounds}` : overview.phase}`;
  Object.assign(byId('reports'), {
    hidden: !round,
    max: round?.enough ?? 1,
    value: (round?.enoughWeight ? round.weight : round?.reports) ?? 0,
  });
  byId('round-detail').textContent = round
    ? live && isLeader
      ? describeLiveRound(round)
      : describeRound(round, isLeader)
    : '';
  for (const card of document.querySelectorAll<HTMLElement>('.for-leader, .for-live'))
    card.hidden = !isLeader || (card.matches('.for-live') && !live);
  const isEvaluated = overview.runs.some((run) => !run.live);
  byId('evaluation').hidden = !isEvaluated;
  byId('notice').textContent = overview.notice;
  byId('start').hidden = round !== null || !isLeader || live;

  byId('budget').textContent = budgetHeadline(overview);
  Object.assign(byId('spent'), { max: budget.epsilon, value: budget.spent });
  byId('budget-detail').textContent = budgetDetail(overview);

  fill(
    'runs',
    ['Run', 'Started', 'State', ...(isEvaluated ? ['RMSE', 'RMSE without sharing', 'Hit in top 10'] : []), ''],
    overview.runs,
    (run) => {
      const action = Object.assign(document.createElement('button'), {
        textContent: 'Serve this model',
        onclick: () => putBack(run.run),
      });
      const { rmse, rmseAlone, hitRate } = run.quality ?? {};
      const state = [run.phase, run.note].filter(Boolean).join(': ');
      return [
        String(run.run),
        when(run.startedAt),
        state,
        ...(isEvaluated ? [rmse, rmseAlone, hitRate].map(withNoise) : []),
        run.serving ? 'serving' : run.phase === 'finished' && !run.live ? action : '',
      ];
    },
  );
  fill(
    'ledger',
    [
      'Run',
      'Round',
      'Reports',
      `Run's ε so far${overview.runs.some((run) => run.live) ? ', at full weight' : ''}`,
      'Last released',
    ],
    overview.ledger,
    (entry) => {
      return [
        entry.history ? 'History file' : String(entry.run),
        entry.history ? '' : String(entry.round + 1),
        `${entry.history ? 'about ' : ''}${count(entry.reports)}`,
        roundedUp(entry.runEpsilon, 3),
        when(entry.releasedAt),
      ];
    },
  );
  fill('refusals', ['Cause', 'Requests'], overview.refusals, (refusal) => [refusal.cause, count(refusal.count)]);
}

function describeRound(
  { reports, waitingForHelper, minimum, enough, windowEndsAt }: NonNullable<Overview['round']>,
  isLeader: boolean,
): string {
  const waiting = waitingForHelper > 0 ? `, and ${count(waitingForHelper)} waiting for the helper` : '';
  const rule = isLeader
    ? `The round closes at ${count(enough)} reports. After ${when(windowEndsAt)}, it needs only ${count(minimum)}.`
    : `The round needs at least ${count(minimum)} reports to be released.`;
  return `${count(reports)} reports${waiting}. ${rule}`;
}

function describeLiveRound({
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
    `${count(reports)} reports with a total weight of ${weight.toFixed(1)}.`,
    lateReports && `Another ${count(lateReports)} came late for the round before, and will be released by themselves.`,
    windows &&
      `Windows released so far: ${count(windows.released)}. The next has a weight of ${windows.weight.toFixed(1)}, and needs ${count(Math.ceil(windows.enoughWeight))}.`,
    `The round stays open until at least ${when(windowEndsAt)}. After that, it closes ${rule}`,
  ]
    .filter(Boolean)
    .join(' ');
}

const shown = new Map<string, string>();

function fill<T>(id: string, headings: string[], records: T[], cellsOf: (record: T) => (string | Node)[]): void {
  // Redrawing an unchanged table would take away focus and selection every second.
  if (shown.get(id) === JSON.stringify(records)) return;
  shown.set(id, JSON.stringify(records));
  const table = byId<HTMLTableElement>(id);
  table.replaceChildren();
  table
    .insertRow()
    .append(...headings.map((textContent) => Object.assign(document.createElement('th'), { textContent })));
  for (const cells of records.length > 0 ? records.map(cellsOf) : [['None yet']]) {
    const row = table.insertRow();
    for (const cell of cells) row.insertCell().append(cell);
  }
}

function withNoise(figure: Figure): string {
  if (figure && figure.noise > Math.max(figure.value, 0.25)) return 'lost in the noise';
  return figure ? `${figure.value.toFixed(3)} ± ${figure.noise.toFixed(3)}` : '';
}

function count(value: number): string {
  return value.toLocaleString();
}

function when(time: number): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: 'short', timeStyle: 'short' });
}
