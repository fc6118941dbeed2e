import type { Recommender } from '@hushrec/client-sdk';
import { PRODUCTS, type Product } from '../catalogue.js';
import { element } from './dom.js';

export function productOf(id: string): Product {
  return PRODUCTS.find((product) => product.id === id) as Product;
}

export function card(
  rec: Recommender,
  product: Product,
  rating: number | undefined,
  ...extras: (Node | false)[]
): HTMLElement {
  const stars = [1, 2, 3, 4, 5].map((value) =>
    element(
      'button',
      {
        className: value <= (rating ?? 0) ? 'lit' : '',
        ariaLabel: `Rate ${product.title} ${value}`,
        ariaPressed: String(value === rating),
        // Pressing the same star again takes the rating back.
        onclick: () => (value === rating ? rec.remove(product.id) : rec.rate(product.id, value)),
      },
      '★',
    ),
  );
  return element(
    'article',
    { className: 'card' },
    element('div', { className: `picture ${product.tags[0].toLowerCase()}`, ariaHidden: 'true' }, product.emoji),
    element('h3', {}, product.title),
    element('p', { className: 'faint' }, `${product.tags[0]} · $${product.price}`),
    ...extras,
    element('div', { className: 'stars' }, ...stars),
  );
}

export function recommendedCard(rec: Recommender, item: string): HTMLElement {
  const { value, fallback } = rec.predict(item);
  return card(
    rec,
    productOf(item),
    undefined,
    !fallback && element('p', { className: 'guess' }, `About ${value?.toFixed(1)} stars for you`),
  );
}
