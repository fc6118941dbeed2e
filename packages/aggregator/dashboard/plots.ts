import { areaY, dot, lineY, type Markish, plot, type PlotOptions, rectY, ruleY } from '@observablehq/plot';
import type { Health } from '../monitoring/health-schema.js';

/** Told apart on a light and on a dark page. There is one for each of the blend's signals. */
const COLOURS = [
  '#3b74e8 #e8710a #12a06f #c9429f #8b66d9 #b08900 #12a0bf #dc4040 #7f9c1c',
  '#a8714f #7c8799 #e07fa8 #7fb2f0 #e8ac5c #5cc7a0 #b99aeb #4f7f6f #96527a',
].flatMap((line) => line.split(' '));
const HEIGHT = 220;
const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const TRENDING_SHOWN = 6;
/** With more points than this, dots would hide the line. */
const MOST_DOTS = 40;

/** Series are numbered, so that two items with one title stay apart and no title reaches the plotting library. */
export interface Chart {
  series: string[];
  marks: Markish[];
  y: PlotOptions['y'];
}

interface Point {
  series: number;
  time: number;
  value: number;
}

export function qualityChart({ rounds }: Health): Chart | undefined {
  const metric = rounds.findLast(({ quality }) => quality)?.quality?.metric;
  const points = rounds.flatMap(({ to, quality }) =>
    [quality?.model, quality?.baseline].map((band, series) => ({
      series,
      time: to,
      ...(band && quality?.metric === metric ? band : { value: NaN, low: NaN, high: NaN }),
    })),
  );
  if (points.every(({ value }) => Number.isNaN(value))) return undefined;
  const band = { x: 'time', y1: 'low', y2: 'high', z: 'series', fill: 'series', fillOpacity: 0.18 };
  return {
    series: metric === 'rmse' ? ['Predictions', "Each visitor's mean rating"] : ['Personal shelves', 'Trending'],
    marks: [areaY(points, band), ...lines(points)],
    y:
      metric === 'rmse'
        ? { label: 'RMSE' }
        : { label: 'Visits with a hit in the top 10', tickFormat: '.0%', zero: true },
  };
}

/** As rates, because rounds differ in length. */
export function trafficChart({ rounds, open }: Health): Chart | undefined {
  // A round's first minutes say nothing of a day.
  const periods = open && (open.to - open.from > HOUR || rounds.length === 0) ? [...rounds, open] : rounds;
  if (periods.every(({ reports }) => reports === 0)) return undefined;
  const bars = (['reports', 'weight'] as const).flatMap((key, series) =>
    periods.map((period) => ({ ...period, series, value: (DAY * period[key]) / Math.max(1, period.to - period.from) })),
  );
  return {
    series: ['Reports', 'Their weight, in full reports'],
    marks: [rectY(bars, { x1: 'from', x2: 'to', y1: 0, y2: 'value', fill: 'series' }), ruleY([0])],
    y: { label: 'Each day', tickFormat: '~s' },
  };
}

export function refusalsChart({ refusals, now }: Health): Chart | undefined {
  if (refusals.length === 0) return undefined;
  const causes = [...new Set(refusals.map(({ cause }) => cause))].sort();
  const bars = refusals.map(({ hour, cause, count }) => ({
    hour,
    end: hour + HOUR,
    count,
    series: causes.indexOf(cause),
  }));
  const baseline = ruleY([0], { x1: Math.min(refusals[0].hour, now - DAY), x2: now });
  return {
    series: causes,
    marks: [rectY(bars, { x1: 'hour', x2: 'end', y: 'count', fill: 'series' }), baseline],
    y: { label: 'Requests each hour', tickFormat: '~s' },
  };
}

export function blendChart({ rounds }: Health): Chart | undefined {
  const signals = Object.keys(rounds.at(-1)?.blend ?? {});
  if (signals.length === 0) return undefined;
  const points = signals.flatMap((signal, series) =>
    rounds.map(({ to, blend }) => ({ series, time: to, value: blend[signal] ?? NaN })),
  );
  return { series: signals, marks: [ruleY([0]), ...lines(points)], y: { label: 'Weight' } };
}

export function trendingChart({ rounds: ended, open }: Health): Chart | undefined {
  const rounds = open?.latest ? [...ended, open.latest] : ended;
  const top = rounds.at(-1)?.trending.slice(0, TRENDING_SHOWN) ?? [];
  if (top.length === 0) return undefined;
  const points = top.flatMap(({ item }, series) =>
    rounds.map(({ to, trending }) => ({
      series,
      time: to,
      value: trending.find((entry) => entry.item === item)?.share ?? NaN,
    })),
  );
  return {
    series: top.map(({ item, title }) => title ?? item),
    marks: lines(points),
    y: { label: 'Share of all use', tickFormat: '.2~%', zero: true },
  };
}

function lines(points: Point[]): Markish[] {
  const channels = { x: 'time', y: 'value', z: 'series' };
  const times = [...new Set(points.map(({ time }) => time))];
  const dotted = times.length > MOST_DOTS ? points.filter(({ time }) => time === times.at(-1)) : points;
  return [lineY(points, { ...channels, stroke: 'series' }), dot(dotted, { ...channels, fill: 'series', r: 2 })];
}

/** The plot and its legend. Names go in as text. */
export function draw({ series, marks, y }: Chart, width: number): Element[] {
  const svg = plot({
    width,
    height: HEIGHT,
    marginLeft: 48,
    marginTop: 26,
    x: { type: 'time', label: null, ticks: Math.max(2, Math.floor(width / 110)) },
    y: { grid: true, nice: true, labelArrow: false, ...y },
    color: { type: 'ordinal', domain: [...series.keys()], range: COLOURS },
    marks,
  });
  // The page's content security policy allows no inline style sheet, so style.css has these rules.
  svg.querySelector('style')?.remove();
  svg.setAttribute('role', 'img');
  svg.setAttribute('aria-label', `${y?.label}, over time`);
  const legend = Object.assign(document.createElement('ul'), { className: 'legend' });
  series.forEach((textContent, i) => {
    const entry = legend.appendChild(Object.assign(document.createElement('li'), { textContent }));
    entry.style.setProperty('--colour', COLOURS[i % COLOURS.length]);
  });
  return [svg, legend];
}
