import type { Recommender } from '@hushrec/client-sdk';
import { PRODUCTS, type Product } from '../catalogue.js';
import { element } from './dom.js';

export function productOf(id: string): Product {
  return PRODUCTS.find((product) => product.id === id) as Product;
}

export function starsFor(rec: Recommender, product: Product, rating?: number): HTMLElement {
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
  return element('div', { className: 'stars' }, ...stars);
}

export function card(
  rec: Recommender,
  product: Product,
  rating: number | undefined,
  ...extras: (Node | false)[]
): HTMLElement {
  return element(
    'article',
    { className: 'card' },
    element('div', { className: `picture ${product.tags[0].toLowerCase()}`, ariaHidden: 'true' }, product.emoji),
    element('h3', {}, product.title),
    element('p', { className: 'faint' }, `${product.tags[0]} · $${product.price}`),
    ...extras,
    starsFor(rec, product, rating),
  );
}

export function recommendedCard(rec: Recommender, item: string): HTMLElement {
  const { interval, chances = [] } = rec.predict(item);
  const [reason] = rec.reasons(item);
  const title = `${Math.round(100 * (chances[3] + chances[4]))}% chance of four stars or more`;
  return card(
    rec,
    productOf(item),
    undefined,
    // A range of one to five stars would say nothing.
    interval !== undefined &&
      (interval[0] > 1 || interval[1] < 5) &&
      element(
        'p',
        { className: 'guess', title },
        `Likely ${interval.map((stars) => stars.toFixed(1)).join(' to ')} stars`,
      ),
    reason !== undefined && element('p', { className: 'reason' }, `Because you liked ${productOf(reason).title}`),
  );
}
