import { total } from '@hushrec/shared/math';
import type { Overview } from '../http/overview-schema.js';
import type { Health } from '../monitoring/health-schema.js';
import { actOnce } from './actions.js';
import { renderChecklist } from './checklist.js';
import { byId, element, update } from './dom.js';
import { ago, count } from './format.js';
import { faultsIn, headlineOf } from './headline.js';
import { badge, hint, tile } from './parts.js';
import { drawIn, trafficChart } from './plots.js';

/** A helper has no `health`. `isOld` says that the latest request failed. */
export function renderStatus(overview: Overview | undefined, health: Health | undefined, isOld: boolean): void {
  const { title, text, tone } = headlineOf(overview, health, isOld);
  update(byId('headline'), element('h2', { className: tone }, title), hint(text));
  if (!health) return;
  update(byId('problems'), ...faultsIn(health).map(problemEntry));
  renderChecklist(health.setup);
  byId('activity').hidden = !health.setup.firstReport.isDone;
  update(byId('tiles'), ...tilesOf(health, overview));
  drawIn(byId('traffic-plot'), trafficChart, health);
}

/** Beside the link to Status, so that a problem is seen from every view. */
export function renderProblemCount(health?: Health): void {
  const faults = health ? faultsIn(health) : [];
  const mark = faults.length > 0 && badge(String(faults.length), faults[0].severity === 'warning' ? 'warn' : 'bad');
  update(byId('problem-count'), mark);
}

function problemEntry({ kind, severity, what, remedy }: Health['problems'][number]): HTMLElement {
  return element(
    'li',
    { className: severity === 'warning' ? 'warn' : 'bad' },
    badge(severity === 'warning' ? 'Warning' : 'Urgent'),
    element('p', {}, element('strong', {}, what)),
    element('p', {}, remedy),
    kind === 'clock-step' && clockButton(),
  );
}

function clockButton(): HTMLElement {
  const button = element('button', {}, 'The clocks are right now');
  const [outcome, done] = [byId('problems-outcome'), 'You have confirmed the time.'];
  button.onclick = () => actOnce({ path: 'clock', method: 'POST', button, outcome, done });
  return button;
}

function tilesOf({ now, traffic, lastReportAt, rounds, open, setup }: Health, overview?: Overview): HTMLElement[] {
  const reportsIn = (periods: { reports: number }[]): string => count(total(periods.map(({ reports }) => reports)));
  const items = tile('Items in the catalogue', count(setup.catalogue.items));
  if (!traffic) return [tile('Reports waiting to be learned from', count(overview?.round?.reports ?? 0)), items];
  const learnedAt = open?.latest?.to ?? rounds.at(-1)?.to;
  return [
    tile('Reports in 24 hours', reportsIn(traffic.hours.slice(-24))),
    tile('Latest report', lastReportAt ? ago(lastReportAt, now) : 'None lately'),
    tile('Last learned', learnedAt ? ago(learnedAt, now) : 'Not yet'),
    items,
  ];
}
