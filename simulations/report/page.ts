import { total } from '@hushrec/shared/math';
import { headline } from '../metrics/evaluate.js';
import { formatBytes, formatCount } from '../output/format.js';
import { METRIC_NAMES } from '../output/summary.js';
import { comparisonsAt, groupBy, methodName, type RunResult, type SweepResults } from '../sweep/results.js';
import { WHAT_BEATS_MEANS } from '../sweep/verdicts.js';
import { figuresOf } from './figures.js';
import { html, Html } from './html.js';

const STYLE = new Html(`
  body { font: 16px/1.5 system-ui, sans-serif; color: #1d2433; background: #fff; max-width: 760px; margin: 2rem auto; padding: 0 1rem; }
  h1 { margin-bottom: 0; } h2 { font-size: 1.1rem; margin: 2rem 0 0.25rem; } figure { margin: 0; } li { margin: 0.4rem 0; }
  .aside { color: #566074; font-size: 0.9rem; } .warning { background: #fff6e0; border-left: 4px solid #e0a100; padding: 0.6rem 1rem; }
  .legend { margin: 0; font-size: 0.85rem; } .legend span { margin-right: 1rem; white-space: nowrap; display: inline-block; }
  .legend i { display: inline-block; width: 0.7rem; height: 0.7rem; border-radius: 2px; margin-right: 0.35rem; }
  .scroll { overflow-x: auto; } table { border-collapse: collapse; width: 100%; font-size: 0.85rem; font-variant-numeric: tabular-nums; }
  th, td { text-align: right; padding: 0.25rem 0.5rem; border-bottom: 1px solid #e4e7ec; white-space: nowrap; } tr > :first-child { text-align: left; }
`);

const PLANNED_BASELINES = `In "No sharing", each device predicts its own mean rating, or makes a random list. "Popularity" predicts each item's exact mean rating, or lists the most chosen items, with no privacy.`;
const TRENDING = '"Trending" lists the items that were chosen most on earlier days, with no privacy.';
const RMSE = 'RMSE is the typical error of a predicted rating.';
const RECALL = 'Recall@20 is the share of the items that a user went on to choose that were among 20 recommendations.';
const DISCOVERY = 'Discovery@20 is the same share, but counts only items that were new to the user.';
const NDCG = 'NDCG@10 scores the first 10 recommendations, and gives more credit for a hit near the top.';

/** One file with no scripts and nothing to fetch. */
export function reportPage(results: SweepResults): string {
  const { data, feedback, delta, participation, replay, verdicts, notes } = results;
  return html`<!doctype html>
    <html lang="en">
      <meta charset="utf-8" />
      <meta name="viewport" content="width=device-width, initial-scale=1" />
      <title>Hushrec sweep</title>
      <style>
        ${STYLE}
      </style>
      <h1>Is this worth shipping?</h1>
      <p class="aside">
        This sweep ${replay ? 'replayed' : 'used'} the ${feedback} of
        ${data ?? `an invented ${replay ? 'shop' : 'population'}`}${replay ? ' through a live deployment' : ''}.
        ${replay ? 'Each visit sent a report' : 'In each round, each device was online'} with a chance of
        ${Math.round(participation * 100)}%. Epsilon is the budget for ${replay ? 'each period' : 'a whole run'}, and
        delta is ${delta}.
      </p>
      <ul>
        ${verdicts.map((verdict) => html`<li>${verdict}</li>`)}
      </ul>
      <p class="aside">${WHAT_BEATS_MEANS}</p>
      <p class="warning">
        A sweep over real users' data is not itself private. It reads every event and trains many times, and no epsilon
        here covers this page or a choice made from it. Protect this page as you protect the data.
      </p>
      <p class="aside">
        ${results.feedback === 'ratings' ? RMSE : ''} ${RECALL}
        ${results.runs[0].metrics.discoveryAt20 === undefined ? NDCG : DISCOVERY}
      </p>
      ${figuresOf(results)}
      <p class="aside">
        Each setting was simulated with one or more seeds. A line shows the average of these repeats, and its shaded
        band runs from the worst repeat to the best. ${baselinesOf(results)}
      </p>
      <h2>The average result of each setting</h2>
      <div class="scroll">${tableOf(results)}</div>
      <ul class="aside">
        ${notes.map((note) => html`<li>${note}</li>`)}
      </ul>
    </html>`.markup;
}

function baselinesOf({ replay, populations: [{ comparisons }] }: SweepResults): string {
  return [
    comparisons.popularity ? PLANNED_BASELINES : 'In "No sharing", the same devices never send a report.',
    ...(comparisons.trending ? [TRENDING] : []),
    `"Not private" is the ${replay ? 'live deployment' : 'default recipe'} without noise.`,
  ].join(' ');
}

function tableOf(results: SweepResults): Html {
  const second = results.runs[0].metrics.discoveryAt20 === undefined ? 'ndcgAt10' : 'discoveryAt20';
  const rows = groupBy(results.runs, (run) => `${methodName(run)} ${run.users} ${run.epsilon}`).map(([, runs]) => {
    const mean = (valueOf: (run: RunResult) => number): number => total(runs.map(valueOf)) / runs.length;
    const cells = [
      methodName(runs[0]),
      formatCount(runs[0].users),
      runs[0].epsilon ?? 'none',
      mean(({ metrics }) => headline(metrics)).toFixed(4),
      headline(comparisonsAt(results, runs[0].users).noSharing.metrics).toFixed(4),
      mean(({ metrics }) => metrics[second] as number).toFixed(4),
      formatBytes(mean((run) => run.bytesUpPerDevice)),
      formatBytes(mean((run) => run.bytesDownPerDevice)),
    ];
    return html`<tr>
      ${cells.map((cell) => html`<td>${cell}</td>`)}
    </tr>`;
  });
  const headings = [
    'method',
    'users',
    'epsilon',
    results.feedback === 'ratings' ? 'RMSE' : 'Recall@20',
    'no sharing',
    METRIC_NAMES[second],
    'uploaded',
    'downloaded',
  ];
  return html`<table>
    <tr>
      ${headings.map((heading) => html`<th>${heading}</th>`)}
    </tr>
    ${rows}
  </table>`;
}
