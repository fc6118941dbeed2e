import type { Goal } from '@hushrec/shared/parameters';
import type { Band, Figures } from '../shelves/schema.js';
import { type Child, element } from './dom.js';
import { decimal, percent, signed } from './format.js';
import type { Tone } from './parts.js';

export const GOAL_NAMES: Record<Goal, string> = { clickRate: 'Click rate', conversion: 'Conversion', value: 'Value' };
export const GOALS = Object.keys(GOAL_NAMES) as Goal[];
/** The part of a difference's track, on each side of zero, that its further end reaches. */
const REACH = 0.46;

/** The cells of a shelf's or an arm's figures. */
export function outcomeCells(figures: Figures): Child[][] {
  return GOALS.map((goal) => bandCell(figures[goal], goal === 'value' ? (value) => decimal(value, 2) : percent));
}

export function bandCell(band: Band | null, format: (value: number) => string): Child[] {
  if (!band) return [element('span', { className: 'hint' }, 'Not known yet')];
  return [
    element('strong', {}, format(band.value)),
    ' ',
    element('span', { className: 'hint range' }, `${format(band.low)} to ${format(band.high)}`),
  ];
}

/** A difference and its interval, drawn against zero. The text beside it says the same. */
export function differenceRow(name: string, band: Band, isRate: boolean, tone: Tone): HTMLElement {
  const format = (value: number): string => (isRate ? signed(100 * value, 1) : signed(value, 2));
  const track = element('div', { className: 'track', ariaHidden: 'true' }, element('span'), element('span'));
  const furthest = Math.max(-band.low, band.high) || 1;
  for (const key of ['low', 'value', 'high'] as const)
    track.style.setProperty(`--${key}`, `${(50 + (100 * REACH * band[key]) / furthest).toFixed(1)}%`);
  return element(
    'div',
    { className: `difference ${tone}` },
    element('span', {}, name),
    track,
    element(
      'span',
      {},
      element('strong', {}, `${format(band.value)}${isRate ? ' points' : ''}`),
      ' ',
      element('span', { className: 'hint' }, `${format(band.low)} to ${format(band.high)}`),
    ),
  );
}

/** Names the two sides of the rows below it. */
export function differenceScale(): HTMLElement {
  const sides = ['Lower', 'No difference', 'Higher'].map((text) => element('span', {}, text));
  return element(
    'div',
    { className: 'difference', ariaHidden: 'true' },
    element('div', { className: 'scale' }, ...sides),
  );
}
