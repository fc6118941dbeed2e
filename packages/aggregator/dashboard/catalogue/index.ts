import { element } from '../dom.js';
import { Api, type Request } from './api.js';
import { button } from './form.js';
import { itemList } from './item-list.js';
import { itemPage, newItemPage } from './item-page.js';
import { ruleList } from './rule-list.js';
import { newRulePage, pinPage, rulePage } from './rule-page.js';
import { addressOf, card, type Context, heading, type Place, type Screen } from './screen.js';

const SCREENS: Record<Place, Screen> = {
  items: itemList,
  item: itemPage,
  'new-item': newItemPage,
  rules: ruleList,
  rule: rulePage,
  'new-rule': newRulePage,
  pin: pinPage,
};

/** The view of items and rules. `show` opens the screen that the address names. */
export function catalogueView(root: HTMLElement, request: Request): { show(): void } {
  const tabs = [
    element('a', { href: addressOf('items') }, 'Items'),
    element('a', { href: addressOf('rules') }, 'Rules'),
  ];
  const notice = element('p', { role: 'status', className: 'notice' });
  const body = element('div', { className: 'view' });
  root.replaceChildren(element('div', {}, element('nav', { ariaLabel: 'Catalogue' }, ...tabs), notice), body);
  let [latest, shownAddress, nextNotice] = [0, '', ''];
  const context: Context = {
    api: new Api(request),
    list: { search: '', offset: 0 },
    go(address, text = '') {
      nextNotice = text;
      location.hash = address;
    },
  };

  async function open(): Promise<void> {
    const [turn, address, text] = [++latest, location.hash, nextNotice];
    nextNotice = '';
    const [, asked = '', name = ''] = address.split('/');
    const place = Object.hasOwn(SCREENS, asked) ? (asked as Place) : 'items';
    // Focus that is on the page's own navigation stays there.
    const { activeElement } = document;
    const takesFocus = root.contains(activeElement) || (activeElement === document.body && shownAddress !== '');
    // The screen that is leaving must not take a second press of its button.
    body.inert = true;
    let nodes: HTMLElement[];
    try {
      nodes = await SCREENS[place](context, decodeURIComponent(name));
    } catch (error) {
      const reason = element('p', { role: 'alert', className: 'error' }, (error as Error).message);
      nodes = [card(heading('This cannot be shown'), reason, button('Try again', open))];
    }
    if (turn !== latest) return;
    body.inert = false;
    body.replaceChildren(...nodes);
    notice.textContent = text;
    tabs.forEach((tab, i) => (tab.ariaCurrent = place.includes('item') === (i === 0) ? 'true' : null));
    // Back in a list, the focus returns to the entry that was opened from it.
    const entry =
      place.endsWith('s') && !text && [...body.querySelectorAll('a')].find(({ hash }) => hash === shownAddress);
    shownAddress = address;
    if (!takesFocus) return;
    if (!entry) scrollTo(0, 0);
    (entry || body.querySelector('h2'))?.focus();
  }

  return { show: () => void open() };
}
