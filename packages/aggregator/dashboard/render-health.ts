import type { Band, Health, QualityPoint } from '../monitoring/health-schema.js';
import { blendChart, draw, qualityChart, refusalsChart, trafficChart, trendingChart } from './plots.js';
import { byId } from './render.js';

const CHARTS = {
  'quality-plot': qualityChart,
  'traffic-plot': trafficChart,
  'trending-plot': trendingChart,
  'blend-plot': blendChart,
  'refusals-plot': refusalsChart,
};

/** Everything goes in as text or as a node, never as markup. */
export function renderHealth(health: Health): void {
  const entries = health.problems.map(({ what, remedy }) => {
    const entry = document.createElement('li');
    entry.append(Object.assign(document.createElement('strong'), { textContent: what }), ` ${remedy}`);
    return entry;
  });
  const list = byId('problems');
  // Replacing unchanged text would take away the reader's selection.
  if (list.textContent !== entries.map((entry) => entry.textContent).join('')) list.replaceChildren(...entries);
  byId('all-well').hidden = entries.length > 0;

  const quality = health.rounds.at(-1)?.quality;
  const [headline, detail] = describeQuality(quality);
  byId('quality').textContent = headline;
  byId('quality-detail').textContent = detail;

  for (const [id, chartOf] of Object.entries(CHARTS)) {
    const [figure, chart] = [byId(id), chartOf(health)];
    figure.replaceChildren(...(chart && figure.clientWidth > 0 ? draw(chart, figure.clientWidth) : []));
  }
}

function describeQuality(quality?: QualityPoint): [headline: string, detail: string] {
  if (!quality) return ['Not measured yet', 'The first figure comes when this round closes.'];
  const { metric, model, baseline, pooled } = quality;
  if (!model || !baseline)
    return [
      'Lost in the noise',
      'Too few visits have been scored so far. The figure will become clearer as more rounds close.',
    ];
  const figure = (value: number): string => (metric === 'rmse' ? value.toFixed(2) : `${Math.round(100 * value)}%`);
  const range = ({ low, high }: Band): string => `${figure(low)} to ${figure(high)}`;
  const [own, other] = [figure(model.value), figure(baseline.value)];
  return [
    metric === 'rmse'
      ? `RMSE ${own}, against ${other} with no sharing`
      : `${own} hit rate, against ${other} for trending`,
    `Allowing for the noise, the first figure is ${range(model)} and the second is ${range(baseline)}, with 90% confidence. Devices measured these on the visits of the last ${pooled > 1 ? `${pooled} rounds` : 'round'}.`,
  ];
}
