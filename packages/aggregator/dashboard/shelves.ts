import type { ShelfResult } from '../shelves/schema.js';
import { actOnce, confirmed } from './actions.js';
import { byId, type Child, element, update } from './dom.js';
import { count, counted } from './format.js';
import { bandCell, outcomeCells } from './outcomes.js';
import { hint, table } from './parts.js';

const HEADINGS = ['Shelf', 'Visits', 'Click rate', 'Conversion', 'Value for each visit', 'Value in all', ''];

export function renderShelves(shelves: ShelfResult[]): void {
  update(
    byId('shelves'),
    shelves.length > 0
      ? table(HEADINGS, shelves.map(rowOf))
      : hint('No shelf is counted yet. Count one to see how often it leads to a click or a purchase.'),
  );
}

function rowOf(shelf: ShelfResult): (Child | Child[])[] {
  const { name, visits, clickRate, days, earned, hasExperiment } = shelf;
  const note = (text: string): HTMLElement => element('span', { className: 'hint range' }, text);
  return [
    [name, hasExperiment && note('Paused for an experiment')],
    // While the noise hides the rates it hides their denominator too, and a shelf that nobody saw can have 30 visits.
    clickRate
      ? [`about ${count(visits)}`, ' ', note(`in ${counted(Math.max(1, days), 'day')}`)]
      : bandCell(null, count),
    ...outcomeCells(shelf),
    bandCell(earned, count),
    stopButton(name),
  ];
}

function stopButton(name: string): HTMLElement {
  const button = element('button', { className: 'quiet', ariaLabel: `Stop counting "${name}"` }, 'Stop counting');
  button.onclick = async () => {
    const consequence = 'Visitors will still see the shelf, but this page will no longer show its figures.';
    if (!(await confirmed(`Stop counting "${name}"?`, consequence, 'Stop counting'))) return;
    await actOnce({
      path: `shelves/${encodeURIComponent(name)}`,
      method: 'DELETE',
      button,
      outcome: byId('shelves-outcome'),
      done: `"${name}" is no longer counted.`,
    });
  };
  return button;
}
