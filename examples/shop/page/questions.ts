import type { Recommender } from '@hushrec/client-sdk';
import { productOf, starsFor } from './cards.js';
import { element, redraw } from './dom.js';

export function drawQuestions(rec: Recommender): void {
  const named = (item: string): string => `${productOf(item).emoji} ${productOf(item).title}`;
  const button = (label: string, onclick: () => Promise<void>): HTMLElement =>
    element('button', { className: 'pill', onclick }, label);
  const rating = rec.questions().map((item) =>
    element(
      'div',
      {},
      element('b', {}, `${named(item)}?`),
      starsFor(rec, productOf(item)),
      button('Never tried it', () => rec.skip(item)),
    ),
  );
  const pair = rec.pair();
  const choices = pair.map((item, side) => button(named(item), () => rec.prefer(item, pair[1 - side])));
  redraw('ask', [
    ...rating,
    ...(pair.length > 0 ? [element('div', {}, element('b', {}, 'This or that?'), ...choices)] : []),
  ]);
}
