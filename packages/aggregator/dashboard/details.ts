import type { Overview } from '../http/overview-schema.js';
import type { Health } from '../monitoring/health-schema.js';
import { actOnce } from './actions.js';
import { budgetDetail, budgetHeadline } from './budget-text.js';
import { byId, type Child, element, update } from './dom.js';
import { count, when } from './format.js';
import { ledgerOf } from './ledger.js';
import { badge, hint, table } from './parts.js';
import { blendChart, drawIn, refusalsChart, trendingChart } from './plots.js';
import { describeLiveRound, describeRound } from './round-text.js';

type Run = Overview['runs'][number];

export function connectDetails(render: () => void): void {
  const [button, outcome] = [byId('start'), byId('start-outcome')];
  button.onclick = () => actOnce({ path: 'runs', method: 'POST', button, outcome, done: 'You have started a run.' });
  byId('blend-group').onchange = render;
}

export function renderDetails(overview: Overview, health?: Health): void {
  const { role, trust, recipe, live, round, budget, refusals } = overview;
  update(
    byId('about'),
    role === 'helper'
      ? 'This server is a helper for split trust.'
      : `This deployment has ${trust} trust, and ${live ? 'is live' : `is scheduled with the ${recipe} recipe`}.`,
  );
  update(byId('round'), ...roundOf(overview));
  byId('start').hidden = round !== null || role === 'helper' || live;
  update(
    byId('budget'),
    element('p', { className: 'figure' }, budgetHeadline(overview)),
    element('progress', { ariaLabel: 'Budget spent', max: budget.epsilon, value: budget.spent }),
    hint(budgetDetail(overview)),
  );
  update(byId('ledger'), ...ledgerOf(overview));
  update(byId('runs'), ...runsOf(overview));
  const rows = refusals.map((refusal) => [refusal.cause, count(refusal.count)]);
  update(
    byId('refusals'),
    rows.length > 0 ? table(['Cause', 'Requests'], rows, '') : hint('No request has been refused.'),
  );
  if (!health) return;
  const groups = byId<HTMLSelectElement>('blend-group');
  const names = new Set(Object.values(health.signals).map(({ group }) => group));
  update(groups, ...[...names].map((name) => element('option', {}, name)));
  drawIn(byId('blend-plot'), blendChart, health, groups.value);
  drawIn(byId('refusals-plot'), refusalsChart, health);
  drawIn(byId('trending-plot'), trendingChart, health);
}

function roundOf({ role, live, run, phase, round, rounds, notice }: Overview): Child[] {
  const isLeader = role === 'leader';
  const title = live
    ? `Round ${run}: ${phase}`
    : `Run ${run}: ${round ? `round ${round.index + 1} of ${rounds}` : phase}`;
  return [
    element('p', { className: 'figure' }, run === 0 ? 'No run yet' : title),
    round &&
      element('progress', {
        ariaLabel: 'Reports in this round',
        max: round.enoughWeight || round.enough || 1,
        value: (round.enoughWeight ? round.weight : round.reports) ?? 0,
      }),
    round && hint(live && isLeader ? describeLiveRound(round) : describeRound(round, isLeader)),
    notice && element('p', {}, notice),
  ];
}

function runsOf({ runs }: Overview): Child[] {
  if (runs.length === 0) return [hint('No run has started.')];
  const isEvaluated = runs.some((run) => !run.live);
  const rows = runs.map((run) => {
    const { rmse, rmseAlone, hitRate } = run.quality ?? {};
    return [
      `Run ${run.run}`,
      when(run.startedAt),
      [run.phase, run.note].filter(Boolean).join(': '),
      ...(isEvaluated ? [rmse, rmseAlone, hitRate].map(withNoise) : []),
      run.serving ? badge('Serving', 'good') : run.phase === 'finished' && !run.live && serveButton(run),
    ];
  });
  return [
    table(
      ['Run', 'Started', 'State', ...(isEvaluated ? ['RMSE', 'RMSE without sharing', 'Hit in top 10'] : []), ''],
      rows,
    ),
    isEvaluated &&
      hint(
        'Quality is what devices reported in a charged round, with one standard deviation of its noise. A scheduled deployment gets it with the setting evaluate.',
      ),
  ];
}

function serveButton({ run }: Run): HTMLElement {
  const button = element('button', { ariaLabel: `Serve this model, of run ${run}` }, 'Serve this model');
  const [outcome, done] = [byId('runs-outcome'), `Devices now get the model of run ${run}.`];
  button.onclick = () => actOnce({ path: `runs/${run}/publish`, method: 'POST', button, outcome, done });
  return button;
}

function withNoise(figure?: { value: number; noise: number }): string {
  if (figure && figure.noise > Math.max(figure.value, 0.25)) return 'lost in the noise';
  return figure ? `${figure.value.toFixed(3)} ± ${figure.noise.toFixed(3)}` : '';
}
