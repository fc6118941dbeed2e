import type { Band, Health, QualityPoint } from '../monitoring/health-schema.js';
import { byId, type Child, element, update } from './dom.js';
import { decimal, percent } from './format.js';
import { hint, tile } from './parts.js';
import { drawIn, qualityChart } from './plots.js';

const TRENDING_SHOWN = 10;
const WORDS = {
  hitRate: {
    title: 'Personal shelves against trending',
    names: ['Personal shelves', 'Trending'],
    meaning: 'Each figure is the share of visits that included one of the top ten items.',
    better: 'Personal shelves do better than trending, by more than noise could explain.',
    worse: 'Personal shelves do worse than trending, by more than noise could explain.',
  },
  rmse: {
    title: 'Predicted ratings against averages',
    names: ['Predictions', "Each visitor's average"],
    meaning: 'Each figure is the typical error in a rating, so less is better.',
    better: "Predictions are closer than each visitor's average, by more than noise could explain.",
    worse: "Predictions are further off than each visitor's average, by more than noise could explain.",
  },
};
const WITHIN_NOISE = 'The gap is within the noise, so neither can be called better yet.';
const TONES = { better: 'good', worse: 'bad', 'within-noise': '' };

export function renderQuality(health: Health): void {
  update(byId('quality'), ...comparisonOf(health.rounds.at(-1)?.quality));
  drawIn(byId('quality-plot'), qualityChart, health);
  const top = health.trending.slice(0, TRENDING_SHOWN);
  update(
    byId('trending'),
    hint(
      top.length === 0
        ? 'Nothing stands out yet. Items appear here once Hushrec has learned from enough reports.'
        : 'These items have the largest share of what visitors chose lately.',
    ),
    element('ol', { className: 'ranking' }, ...top.map((entry) => trendingEntry(entry, top[0].share))),
  );
}

function comparisonOf(quality?: QualityPoint): Child[] {
  const words = WORDS[quality?.metric ?? 'hitRate'];
  const title = element('h2', {}, words.title);
  if (!quality) return [title, hint('This has not been measured yet. It needs more reports.')];
  const { metric, model, baseline, gap } = quality;
  if (!model || !baseline)
    return [title, hint('The figures are still lost in the noise. More reports will clear them.')];
  const figure = (value: number): string => (metric === 'rmse' ? decimal(value, 2) : percent(value, 0));
  const tileOf = ({ value, low, high }: Band, i: number): HTMLElement =>
    tile(words.names[i], figure(value), `${figure(low)} to ${figure(high)}`);
  const verdict = gap?.verdict ?? 'within-noise';
  return [
    title,
    hint(words.meaning),
    element(
      'p',
      { className: `verdict ${TONES[verdict]}` },
      verdict === 'within-noise' ? WITHIN_NOISE : words[verdict],
    ),
    element('div', { className: 'tiles' }, ...[model, baseline].map(tileOf)),
  ];
}

function trendingEntry({ title, share = 0 }: Health['trending'][number], largest = 0): HTMLElement {
  const entry = element(
    'li',
    {},
    element('span', {}, title),
    share > 0 && element('span', { className: 'hint' }, percent(share)),
  );
  entry.style.setProperty('--length', `${Math.min(100, Math.round((100 * share) / (largest || 1)))}%`);
  return entry;
}
