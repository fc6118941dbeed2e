import { type Child, element } from './dom.js';

export type Tone = 'good' | 'warn' | 'bad' | '';

export function badge(text: string, tone: Tone = ''): HTMLElement {
  return element('span', { className: `badge ${tone}` }, text);
}

export function hint(text: string): HTMLElement {
  return element('p', { className: 'hint' }, text);
}

/** A large figure under its name. */
export function tile(name: string, figure: string, note?: string): HTMLElement {
  return element(
    'div',
    { className: 'tile' },
    hint(name),
    element('p', { className: 'figure' }, figure),
    note && hint(note),
  );
}

/** A row's first cell names it. Each other cell carries its heading, which a narrow screen shows beside it. */
export function table(headings: string[], rows: (Child | Child[])[][], className = 'stacking'): HTMLElement {
  const cellOf = (content: Child | Child[], i: number): HTMLElement => {
    const cell = element(i === 0 ? 'th' : 'td', i === 0 ? { scope: 'row' } : {}, ...[content].flat());
    if (i > 0) cell.dataset.heading = headings[i];
    return cell;
  };
  return element(
    'table',
    { className },
    element('thead', {}, element('tr', {}, ...headings.map((text) => element(text ? 'th' : 'td', {}, text)))),
    element('tbody', {}, ...rows.map((cells) => element('tr', {}, ...cells.map(cellOf)))),
  );
}
