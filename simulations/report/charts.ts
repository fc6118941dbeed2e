import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { total } from '@hushrec/shared/math';
import { groupBy } from '../sweep/results.js';

export interface Point {
  series: string;
  x: number;
  y: number;
}

export interface Chart {
  xLabel: string;
  yLabel: string;
  /** Repeats share a series and an x. The line joins their means, and the band spans them all. */
  points: Point[];
  /** Dashed lines, labelled at their right-hand ends. */
  references: Point[];
}

const COLOURS = ['#2457c5', '#d9590b', '#0f8a5f', '#b4308f', '#7a52cc', '#a07800', '#0a8ca8', '#c92a2a'];
const GREY = '#667085';
/** One line of text, as a share of the range of a chart's values. */
const LABEL_HEIGHT = 0.07;
/** As wide as a phone, so that no label shrinks there. A wider screen shows two charts side by side. */
const FRAME = {
  width: 360,
  height: 280,
  marginLeft: 44,
  marginRight: 100,
  marginBottom: 44,
  marginTop: 28,
  style: { fontSize: '12px' },
};
/** More numbers than this would run into each other, along an axis or above bars. */
const MAX_TICKS = 5;
const MAX_LABELLED_BARS = 10;

/** Gives each series the same colour in every chart. */
export function colourOf(allSeries: string[]): (series: string) => string {
  return (series) => (allSeries.includes(series) ? COLOURS[allSeries.indexOf(series) % COLOURS.length] : GREY);
}

export function lineChart({ xLabel, yLabel, points, references }: Chart, colour: (series: string) => string): string {
  const spreads = groupBy(points, ({ series, x }) => `${series} ${x}`)
    .map(([, repeats]) => {
      const ys = repeats.map(({ y }) => y);
      return {
        ...repeats[0],
        y: total(ys) / ys.length,
        low: Math.min(...ys),
        high: Math.max(...ys),
        colour: colour(repeats[0].series),
      };
    })
    .sort((a, b) => a.x - b.x);
  const xs = [...new Set(spreads.map(({ x }) => x))];
  const ends = [xs[0] / 1.15, xs[xs.length - 1] * 1.15];
  // A reference measured at one point only is drawn level across the chart.
  const lines = groupBy(references, ({ series }) => series).flatMap(([, line]) =>
    line.length > 1 ? line : ends.map((x) => ({ ...line[0], x })),
  );
  return svgOf({
    x: {
      type: 'log',
      label: xLabel,
      labelAnchor: 'center',
      domain: ends,
      ticks: xs.filter((_, i) => i % Math.ceil(xs.length / MAX_TICKS) === 0),
      tickFormat: (x: number) => x.toLocaleString('en-US', { notation: 'compact', maximumSignificantDigits: 3 }),
    },
    y: { label: yLabel, grid: true, nice: true },
    marks: [
      Plot.line(lines, { x: 'x', y: 'y', z: 'series', stroke: GREY, strokeDasharray: '5 4', strokeWidth: 1 }),
      Plot.text(labelsOf(lines, points), { x: 'x', y: 'y', text: 'series', fill: GREY, textAnchor: 'start', dx: 8 }),
      Plot.areaY(spreads, { x: 'x', y1: 'low', y2: 'high', z: 'series', fill: 'colour', fillOpacity: 0.18 }),
      Plot.ruleX(spreads, { x: 'x', y1: 'low', y2: 'high', stroke: 'colour' }),
      Plot.line(spreads, { x: 'x', y: 'y', z: 'series', stroke: 'colour', strokeWidth: 2 }),
      Plot.dot(spreads, { x: 'x', y: 'y', fill: 'colour', r: 3.5 }),
    ],
  });
}

/** The right-hand end of each line, moved down where its label would cover the one above. */
function labelsOf(lines: Point[], points: Point[]): Point[] {
  const ys = [...lines, ...points].map(({ y }) => y);
  const gap = LABEL_HEIGHT * (Math.max(...ys) - Math.min(...ys));
  let above = Infinity;
  return groupBy(lines, ({ series }) => series)
    .map(([, line]) => line[line.length - 1])
    .sort((a, b) => b.y - a.y)
    .map((end) => ({ ...end, y: (above = Math.min(end.y, above - gap)) }));
}

/** Bars side by side within each group, each the mean of its repeats. */
export function barChart(
  yLabel: string,
  bars: { group: string; series: string; y: number }[],
  colour: (series: string) => string,
  format: (y: number) => string,
): string {
  const means = groupBy(bars, ({ group, series }) => `${group} ${series}`).map(([, repeats]) => {
    return { ...repeats[0], y: total(repeats.map(({ y }) => y)) / repeats.length, colour: colour(repeats[0].series) };
  });
  const order = (field: 'group' | 'series'): string[] => [...new Set(means.map((bar) => bar[field]))];
  return svgOf({
    marginRight: 16,
    fx: { label: null, domain: order('group'), axis: 'bottom' },
    x: { axis: null, domain: order('series') },
    y: { label: yLabel, grid: true, nice: true },
    marks: [
      Plot.barY(means, { fx: 'group', x: 'series', y: 'y', fill: 'colour' }),
      means.length > MAX_LABELLED_BARS
        ? null
        : Plot.text(means, { fx: 'group', x: 'series', y: 'y', text: ({ y }) => format(y), dy: -8, fontSize: 10 }),
    ],
  });
}

function svgOf(options: Plot.PlotOptions): string {
  const { document } = parseHTML('<html></html>');
  return Plot.plot({ ...FRAME, ...options, document, color: { type: 'identity' } }).outerHTML;
}
