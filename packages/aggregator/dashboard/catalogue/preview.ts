import type { RuleAnswer } from '../../http/rule-schema.js';
import type { Preview, Shelf } from '../../http/shelf-schema.js';
import { element, update } from '../dom.js';
import { badge } from '../parts.js';
import type { Api } from './api.js';
import { form, suggest, textField } from './form.js';
import { titleOf } from './item-state.js';
import { shelfNames } from './rule-text.js';
import { addressOf, card, hint } from './screen.js';

const HEADINGS = {
  similar: 'Similar items',
  viewed: 'After viewing only it',
  basket: 'With it in the basket',
  trending: 'Trending',
};
const COUNT = { usual: '6', most: '100' };

export interface PreviewCard {
  node: HTMLElement;
  /** Gives what it now shows, if the server answered. */
  refresh(): Promise<Preview | undefined>;
  suggest(rules: RuleAnswer[]): void;
}

export function previewCard(api: Api, id: string): PreviewCard {
  const shelf = textField('Shelf name');
  const count = textField('Items on each', undefined, { type: 'number', min: '1', max: COUNT.most }).fill(COUNT.usual);
  const said = element('p', { role: 'status', className: 'hint' });
  const trouble = element('p', { role: 'alert', className: 'error' });
  const shelves = element('div', { className: 'shelves' });
  let latest = 0;

  async function refresh(): Promise<Preview | undefined> {
    const [turn, name] = [++latest, shelf.text];
    const preview = await api.preview(id, name, count.text || COUNT.usual).catch((error: Error) => error);
    if (turn !== latest) return undefined;
    if (preview instanceof Error) {
      trouble.textContent = preview.message;
      for (const node of [said, shelves]) node.replaceChildren();
      return undefined;
    }
    trouble.textContent = '';
    said.textContent = name
      ? `With the rules for every shelf, and those for “${name}”.`
      : 'With the rules for every shelf. Give a shelf’s name to add its own rules.';
    update(
      shelves,
      ...Object.entries(HEADINGS).map(([kind, text]) => shelfOf(text, preview[kind as keyof typeof HEADINGS])),
    );
    return preview;
  }

  const choosing = form(refresh, shelf.node, count.node, element('button', {}, 'Show'));
  choosing.className = 'row';
  return {
    node: card(element('h2', {}, 'Preview of its shelves'), choosing, said, trouble, shelves),
    refresh,
    suggest: (rules) => suggest(shelf, shelfNames(rules)),
  };
}

function shelfOf(name: string, { items }: Shelf): HTMLElement {
  const entries = items.map(({ item, title, pinned }) =>
    element(
      'li',
      {},
      element('a', { href: addressOf('item', item) }, titleOf({ id: item, title })),
      pinned && ' ',
      pinned && badge('Pinned'),
    ),
  );
  return element(
    'div',
    {},
    element('h3', {}, name),
    items.length > 0 ? element('ol', { ariaLabel: name }, ...entries) : hint('No item can be offered.'),
  );
}
