import { areaY, dot, lineY, type Markish, plot, type PlotOptions, rectY, ruleY } from '@observablehq/plot';
import type { Health } from '../monitoring/health-schema.js';
import { element, update } from './dom.js';
import { count } from './format.js';
import { hint } from './parts.js';

/** Told apart on a light and on a dark page. */
const COLOURS = '#3b74e8 #e8710a #12a06f #c9429f #8b66d9 #b08900 #12a0bf #dc4040 #7f9c1c #a8714f #7c8799'.split(' ');
const HEIGHT = 200;
const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const TRENDING_SHOWN = 6;
/** With more points than this, dots would hide the line. */
const MOST_DOTS = 40;
const TICKS = 4;
/** An unseen mark that makes an axis of counts reach far enough for every tick to be a whole number. */
const WHOLE_TICKS = ruleY([TICKS], { stroke: 'none' });

/** Series are numbered, so that two items with one title stay apart and no title reaches the plotting library. */
export interface Chart {
  series: string[];
  marks: Markish[];
  y: PlotOptions['y'];
  x?: PlotOptions['x'];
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
  // One round has two points, and makes no line.
  if (points.filter(({ value }) => !Number.isNaN(value)).length <= 2) return undefined;
  const band = { x: 'time', y1: 'low', y2: 'high', z: 'series', fill: 'series', fillOpacity: 0.18 };
  return {
    series: metric === 'rmse' ? ['Predictions', "Each visitor's average"] : ['Personal shelves', 'Trending'],
    marks: [areaY(points, band), ...lines(points)],
    y: metric === 'rmse' ? { label: 'Typical error' } : { label: 'Share of visits', tickFormat: '.0%', zero: true },
  };
}

/** Counts and not rates, so that the bars add up to the reports that came. */
export function trafficChart({ traffic }: Health): Chart | undefined {
  if (!traffic) return undefined;
  const isByDay = traffic.days.length > 2;
  const [periods, length] = isByDay ? [traffic.days, DAY] : [traffic.hours, HOUR];
  const most = Math.max(...periods.map(({ reports }) => reports));
  if (most === 0) return undefined;
  // A day's bar stands over its date, and an hour's between its times.
  const shift = isByDay ? DAY / 2 : 0;
  const bars = periods.map(({ from, reports }) => ({ from: from - shift, to: from - shift + length, reports }));
  const end = bars[bars.length - 1].to;
  return {
    series: [],
    marks: [
      rectY(bars, { x1: 'from', x2: 'to', y: 'reports', fill: COLOURS[0], insetLeft: 1, insetRight: 1 }),
      WHOLE_TICKS,
      ruleY([0], { x1: Math.min(bars[0].from, end - (isByDay ? 7 : 24) * length), x2: end }),
    ],
    x: { type: isByDay ? 'utc' : 'time' },
    y: { label: isByDay ? 'Reports each day (UTC)' : 'Reports each hour', tickFormat: count },
  };
}

export function refusalsChart({ refusals, now }: Health): Chart | undefined {
  if (refusals.length === 0) return undefined;
  const causes = [...new Set(refusals.map(({ cause }) => cause))].sort();
  const bars = refusals.map(({ hour, cause, count: requests }) => ({
    hour,
    end: hour + HOUR,
    requests,
    series: causes.indexOf(cause),
  }));
  const baseline = ruleY([0], { x1: Math.min(refusals[0].hour, now - DAY), x2: now });
  return {
    series: causes,
    marks: [rectY(bars, { x1: 'hour', x2: 'end', y: 'requests', fill: 'series' }), WHOLE_TICKS, baseline],
    y: { label: 'Requests each hour', tickFormat: count },
  };
}

/** One group of signals at a time, since nobody can tell twenty lines apart. */
export function blendChart({ rounds, signals: names }: Health, group?: string): Chart | undefined {
  const signals = Object.keys(rounds.at(-1)?.blend ?? {}).filter((signal) => names[signal]?.group === group);
  if (signals.length === 0) return undefined;
  const points = signals.flatMap((signal, i) =>
    rounds.map(({ to, blend }) => ({ series: i, time: to, value: blend[signal] ?? NaN })),
  );
  const series = signals.map((signal) => names[signal].label);
  return { series, marks: [ruleY([0]), ...lines(points)], y: { label: 'Weight' } };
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

const drawn = new WeakMap<HTMLElement, { health: Health; terms: string }>();

/** Drawing is slow, so it is done only for new figures, another width or another choice. */
export function drawIn(
  figure: HTMLElement,
  chartOf: (health: Health, choice?: string) => Chart | undefined,
  health: Health,
  choice?: string,
): void {
  const [width, before] = [figure.clientWidth, drawn.get(figure)];
  const terms = `${width} ${choice}`;
  if (width === 0 || (before?.health === health && before.terms === terms)) return;
  drawn.set(figure, { health, terms });
  const chart = chartOf(health, choice);
  update(figure, ...(chart ? draw(chart, width) : [figure.dataset.empty && hint(figure.dataset.empty)]));
}

/** The plot and its legend. Names go in as text. */
function draw({ series, marks, x, y }: Chart, width: number): Element[] {
  const svg = plot({
    width,
    height: HEIGHT,
    marginLeft: 56,
    marginBottom: 36,
    marginTop: 26,
    x: { type: 'time', label: null, ticks: Math.max(4, Math.floor(width / 110)), ...x },
    y: { grid: true, nice: true, ticks: TICKS, labelArrow: false, ...y },
    color: { type: 'ordinal', domain: [...series.keys()], range: COLOURS },
    marks,
  });
  // The page's content security policy allows no inline style sheet, so views.css has these rules.
  svg.querySelector('style')?.remove();
  svg.setAttribute('role', 'img');
  svg.setAttribute('aria-label', `${y?.label}, over time`);
  const legend = element('ul', { className: 'legend' });
  series.forEach((textContent, i) => {
    const entry = legend.appendChild(element('li', { textContent }));
    entry.style.setProperty('--colour', COLOURS[i % COLOURS.length]);
  });
  return [svg, legend];
}
