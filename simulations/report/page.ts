import { total } from '@hushrec/shared/math';
import { headline } from '../metrics/evaluate.js';
import { gapOf } from '../metrics/gap.js';
import { formatBytes, formatCount } from '../output/format.js';
import { COMPARISON_NAMES, METRIC_NAMES, type MetricName, REPLAY_NAMES } from '../output/names.js';
import { formatDifference } from '../output/standing.js';
import type { Comparisons } from '../simulate.js';
import { comparisonsAt, groupBy, methodName, type RunResult, type SweepResults } from '../sweep/results.js';
import { WHAT_BEATS_MEANS } from '../sweep/verdicts.js';
import { figuresOf } from './figures.js';
import { html, Html } from './html.js';

const STYLE = new Html(`
  body { font: 16px/1.5 system-ui, sans-serif; color: #1d2433; background: #fff; max-width: 880px; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
  h1 { margin-bottom: 0; font-size: 1.6rem; } ul { padding-left: 1.2rem; } h2 { font-size: 1.1rem; margin: 2rem 0 0.25rem; } figure { margin: 0; } li { margin: 0.4rem 0; }
  .aside { color: #566074; font-size: 0.9rem; } .warning { background: #fff6e0; border-left: 4px solid #e0a100; padding: 0.6rem 1rem; }
  .legend { margin: 0; font-size: 0.85rem; } .legend span { margin-right: 1rem; white-space: nowrap; display: inline-block; }
  .legend i { display: inline-block; width: 0.7rem; height: 0.7rem; border-radius: 2px; margin-right: 0.35rem; }
  .scroll { overflow-x: auto; } table { border-collapse: collapse; width: 100%; font-size: 0.85rem; font-variant-numeric: tabular-nums; }
  th, td { text-align: right; padding: 0.25rem 0.5rem; border-bottom: 1px solid #e4e7ec; } tr > :first-child { text-align: left; }
  .figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 340px), 1fr)); gap: 0 2rem; align-items: end; }
  @media (max-width: 640px) {
    table, tbody, tr { display: block; } thead { display: none; } tr { border-top: 1px solid #e4e7ec; padding: 0.5rem 0; }
    td { display: flex; justify-content: space-between; gap: 1rem; border: 0; padding: 0.1rem 0; } td:first-child { font-weight: 600; }
    td + td::before { content: attr(data-heading); color: #566074; text-align: left; }
  }
`);

const PLANNED_BASELINES = `In "No sharing", each device predicts its own mean rating, or makes a random list. "Popularity" predicts each item's exact mean rating, or lists the most chosen items, with no privacy.`;
const TRENDING = '"Trending" lists the items that were chosen most lately, with no privacy.';
const NEIGHBOURS = '"Neighbours" lists what was chosen in the most similar earlier visits, with no privacy.';
const INTERVAL = 'A 95% interval shows how far a difference could move with another sample of users.';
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
      <p class="aside">${WHAT_BEATS_MEANS} ${results.runs[0].gap?.low !== undefined && INTERVAL}</p>
      <p class="warning">
        A sweep over real users' data is not itself private. It reads every event and trains many times, and no epsilon
        here covers this page or a choice made from it. Protect this page as you protect the data.
      </p>
      <p class="aside">
        ${results.feedback === 'ratings' ? RMSE : ''} ${RECALL}
        ${results.runs[0].metrics.discoveryAt20 === undefined ? NDCG : DISCOVERY}
      </p>
      <div class="figures">${figuresOf(results)}</div>
      <p class="aside">
        Each setting was simulated with one or more seeds. A line shows the average of these repeats, and its shaded
        band runs from the worst repeat to the best.
      </p>
      <h2>The average result of each setting</h2>
      <div class="scroll">${tableOf(settingRows(results))}</div>
      <h2>The baselines</h2>
      <p class="aside">${baselinesOf(results)}</p>
      <div class="scroll">${tableOf(baselineRows(results))}</div>
      <ul class="aside">
        ${notes.map((note) => html`<li>${note}</li>`)}
      </ul>
    </html>`.markup;
}

function baselinesOf({ replay, populations: [{ comparisons }] }: SweepResults): string {
  return [
    comparisons.popularity ? PLANNED_BASELINES : 'In "No sharing", the same devices never send a report.',
    ...(comparisons.trending ? [TRENDING] : []),
    ...(comparisons.neighbours ? [NEIGHBOURS] : []),
    replay
      ? '"Hushrec without noise" also gets a report from every visit.'
      : '"Not private" is the default recipe without noise.',
  ].join(' ');
}

/** A table's cells, by their headings. */
type Row = Record<string, string | number>;

function settingRows(results: SweepResults): Row[] {
  const second = results.runs[0].metrics.discoveryAt20 === undefined ? 'ndcgAt10' : 'discoveryAt20';
  return groupBy(results.runs, (run) => `${methodName(run)} ${run.users} ${run.epsilon}`).map(([, runs]) => {
    const mean = (valueOf: (run: RunResult) => number): number => total(runs.map(valueOf)) / runs.length;
    const comparisons = comparisonsAt(results, runs[0].users);
    return {
      method: methodName(runs[0]),
      users: formatCount(runs[0].users),
      epsilon: runs[0].epsilon ?? 'none',
      [results.feedback === 'ratings' ? 'RMSE' : 'Recall@20']: mean(({ metrics }) => headline(metrics)).toFixed(4),
      'no sharing': headline(comparisons.noSharing.metrics).toFixed(4),
      ...(results.replay && gapCell(runs, comparisons)),
      [METRIC_NAMES[second]]: mean(({ metrics }) => metrics[second] as number).toFixed(4),
      uploaded: formatBytes(mean((run) => run.bytesUpPerDevice)),
      downloaded: formatBytes(mean((run) => run.bytesDownPerDevice)),
    };
  });
}

function gapCell(repeats: RunResult[], comparisons: Comparisons): Row {
  const { metric, difference, low, high } = gapOf(repeats, comparisons);
  const interval =
    low === undefined || high === undefined ? '' : ` (${[low, high].map(formatDifference).join('\u00a0to\u00a0')})`;
  return { [`${METRIC_NAMES[metric]} against the best baseline`]: formatDifference(difference) + interval };
}

function baselineRows({ populations, replay, runs }: SweepResults): Row[] {
  const columns = (Object.keys(METRIC_NAMES) as MetricName[]).filter((name) => runs[0].metrics[name] !== undefined);
  return populations.flatMap(({ users, comparisons }) =>
    Object.entries(comparisons).map(([name, { metrics }]) => ({
      baseline: (replay ? REPLAY_NAMES : COMPARISON_NAMES)[name as keyof Comparisons],
      users: formatCount(users),
      ...Object.fromEntries(columns.map((column) => [METRIC_NAMES[column], metrics[column]?.toFixed(4) ?? '-'])),
    })),
  );
}

/** On a phone each row becomes a list, so every cell carries its heading. */
function tableOf(rows: Row[]): Html {
  const headings = Object.keys(rows[0]);
  const cellsOf = (row: Row): Html[] =>
    headings.map((heading) => html`<td data-heading="${heading}">${row[heading]}</td>`);
  return html`<table>
    <thead>
      <tr>
        ${headings.map((heading) => html`<th>${heading}</th>`)}
      </tr>
    </thead>
    <tbody>
      ${rows.map(
        (row) =>
          html`<tr>
            ${cellsOf(row)}
          </tr>`,
      )}
    </tbody>
  </table>`;
}
