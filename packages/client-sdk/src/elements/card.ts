import type { Item } from '../api.js';
import { element, localeOf } from './dom.js';

type PriceFormat = (price: number) => string;

export function priceFormatOf(shelf: Element): PriceFormat | undefined {
  const currency = shelf.getAttribute('currency');
  if (currency === null) return undefined;
  if (!/^[a-z]{3}$/i.test(currency)) throw new Error(`currency must be a code such as "EUR", not "${currency}".`);
  // The browser keeps the formatter, and makes it only once there is a price to show.
  const [locale, style] = [localeOf(shelf), { style: 'currency', currency } as const];
  return (price) => price.toLocaleString(locale, style);
}

export function defaultCard({ item, title = item, url, image, numbers }: Item, format?: PriceFormat): Node {
  const picture = element('span', { part: 'picture', 'aria-hidden': 'true' });
  const showInitial = (): void => picture.replaceChildren([...title][0].toUpperCase());
  if (image) {
    const attributes = { part: 'image', alt: '', loading: 'lazy', decoding: 'async', src: image };
    picture.appendChild(element('img', attributes)).onerror = showInitial;
  } else showInitial();
  return element(
    'a',
    { part: 'link', ...(url && { href: url }) },
    picture,
    element(
      'span',
      { class: format ? 'text priced' : 'text' },
      element('span', { part: 'title' }, title),
      format && numbers.price !== undefined && element('span', { part: 'price' }, format(numbers.price)),
    ),
  );
}

/** Only `url` and `image` become links, and the SDK has checked those. Everything else is set as text. */
export function cardFrom(template: DocumentFragment, given: Item, format?: PriceFormat): Node {
  const { item, title = item, tags, numbers } = given;
  const card = document.importNode(template, true);
  const texts = new Map(Object.entries(numbers).map(([name, value]) => [name, String(value)]));
  texts.set('item', item).set('title', title).set('tags', tags.join(', '));
  if (format && numbers.price !== undefined) texts.set('price', format(numbers.price));
  for (const target of card.querySelectorAll<HTMLElement>('[data-field]')) {
    for (const field of String(target.dataset.field).match(/\S+/g) ?? []) {
      if (field === 'url' || field === 'image') {
        const link = given[field];
        if (link && target.matches('a, img, use')) target.setAttribute(target.matches('img') ? 'src' : 'href', link);
      } else if (target.matches('input, button')) target.setAttribute('value', texts.get(field) ?? '');
      else if (!target.matches('script, style')) target.textContent = texts.get(field) ?? '';
    }
  }
  return card;
}
