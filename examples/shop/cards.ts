import type { Product } from './catalogue.js';
import { html, type Html } from './html.js';

/** The cards in a row of a wide page. */
export const ROW = 6;

export const money = (amount: number): string => amount.toLocaleString('en-US', { style: 'currency', currency: 'USD' });

export function picture(product?: Product): Html {
  return html`<div class="picture" aria-hidden="true">
    <svg><use data-field="image" href="${product?.image}" /></svg>
  </div>`;
}

/** Without a product it is the template that a shelf fills in, by the `data-field` attributes. */
export function card(product?: Product, canAdd = true): Html {
  const add = html`<form class="add" method="post" action="/basket">
    <button class="pill" name="more" value="${product?.id}" data-field="item">
      Add <span class="spoken" data-field="title">${product?.title}</span>
    </button>
  </form>`;
  return html`<article class="card">
    ${picture(product)}
    <h3><a href="${product?.url}" data-field="url title">${product?.title}</a></h3>
    <p class="faint" data-field="tags">${product?.tags.join(', ')}</p>
    <div class="row"><b data-field="price">${product && money(product.numbers.price)}</b>${canAdd && add}</div>
  </article>`;
}

export function grid(products: Product[], canAdd = true): Html {
  return html`<div class="grid">${products.map((product) => card(product, canAdd))}</div>`;
}

/** A shelf's content: its template, and the shop's own picks, which hold the space and stay if the shelf fails. */
export function shelfContent(products: Product[], canAdd = true, offset = 0): Html {
  const step = Math.max(1, Math.floor(products.length / ROW));
  const picks = products.filter((_, i) => i % step === offset % step).slice(0, ROW);
  return html`<template>${card(undefined, canAdd)}</template>${grid(picks, canAdd)}`;
}
