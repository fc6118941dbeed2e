import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { type Child, element } from '../dom.js';
import { count, counted } from '../format.js';
import type { ListedItems } from './api.js';
import { button, form, textField } from './form.js';
import { SELECTION_HINT, stateOf, titleOf } from './item-state.js';
import { addressOf, card, heading, hint, isolated, listed, row, type Screen } from './screen.js';

const PAGE_SIZE = 20;
/** The longest search that the server takes. */
const MAX_SEARCH_LENGTH = 200;

export const itemList: Screen = async ({ api, go, list }) => {
  const search = textField('Search by title, id or tag', undefined, { type: 'search', maxLength: MAX_SEARCH_LENGTH });
  const shown = element('p', { role: 'status', className: 'hint', tabIndex: -1 });
  const trouble = element('p', { role: 'alert', className: 'error' });
  const results = element('div');
  const rules = await api.rules();
  let latest = 0;

  async function load(words: string, offset: number): Promise<void> {
    const turn = ++latest;
    shown.textContent = 'Searching…';
    const page = await api.search(words, offset, PAGE_SIZE).catch((error: Error) => error);
    if (turn !== latest) return;
    trouble.textContent = page instanceof Error ? page.message : '';
    if (page instanceof Error) return shown.replaceChildren();
    // The last page's items may have been deleted.
    if (page.items.length === 0 && offset > 0)
      return load(words, Math.max(0, Math.ceil(page.total / PAGE_SIZE) - 1) * PAGE_SIZE);
    Object.assign(list, { search: words, offset });
    shown.textContent = countOf(page, offset);
    const turnTo = (text: string, to: number): HTMLElement =>
      button(text, () => load(words, to).then(() => shown.focus()));
    const entries = page.items.map((item) => entryOf(item, stateOf(item, rules, page.unselected?.includes(item.id))));
    results.replaceChildren(
      element('ul', { className: 'entries', ariaLabel: 'Items' }, ...entries),
      row(
        offset > 0 && turnTo('Previous page', offset - PAGE_SIZE),
        page.next !== undefined && turnTo('Next page', page.next),
      ),
      page.unselected?.length ? hint(SELECTION_HINT) : '',
    );
  }

  await load(search.fill(list.search).text, list.offset);
  const searching = form(() => load(search.text, 0), search.node, element('button', {}, 'Search'));
  Object.assign(searching, { role: 'search', className: 'row' });
  const add = button('Add an item', () => go(addressOf('new-item')), 'primary');
  return [card(element('div', { className: 'top' }, heading('Items'), add), searching, shown, trouble, results)];
};

function countOf({ total, items }: ListedItems, offset: number): string {
  if (total === 0) return 'No item matches. Try fewer words.';
  if (items.length === total) return counted(total, 'item');
  return `Items ${count(offset + 1)} to ${count(offset + items.length)} of ${count(total)}`;
}

function entryOf(item: CatalogueItem, state: Child[]): HTMLElement {
  const { id, tags = [], numbers: { price } = {} } = item;
  const about = [
    isolated(id),
    price !== undefined && ` · price ${priceOf(price)}`,
    tags.length > 0 && ' · ',
    ...listed(tags),
  ];
  return element(
    'li',
    {},
    element('div', {}, element('a', { href: addressOf('item', id) }, titleOf(item)), hint(...about)),
    element('div', { className: 'badges' }, ...state),
  );
}

function priceOf(price: number): string {
  return price.toLocaleString('en', {
    minimumFractionDigits: Number.isInteger(price) ? 0 : 2,
    maximumFractionDigits: 8,
  });
}
