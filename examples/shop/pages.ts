import type { Lines } from './basket.js';
import { card, grid, money, picture, shelfContent } from './cards.js';
import { DEPARTMENTS, type Product, PRODUCTS } from './catalogue.js';
import { EXPERIMENT } from './experiment.js';
import { html, type Html } from './html.js';
import type { Page } from './layout.js';

const PRICE_LIMITS = [25, 50, 100];

const idsOf = (products: Product[]): string => products.map(({ id }) => id).join(',');

export function homePage(query: Record<string, unknown>): Page {
  const department = DEPARTMENTS.find((name) => name === query.department);
  const under = PRICE_LIMITS.find((limit) => String(limit) === query.under);
  const matching = PRODUCTS.filter(
    ({ tags, numbers }) => (!department || tags[0] === department) && (!under || numbers.price < under),
  );
  const filters = html`tags="${department}" ${under && html`among="${idsOf(matching)}"`}`;
  const pill = (label: string, to = '', limit = 0): Html =>
    html`<a
      class="pill"
      href="/?department=${to}&amp;under=${limit || ''}"
      aria-current="${String(to === (department ?? '') && limit === (under ?? 0))}"
      >${label}</a
    >`;
  const main = html`<div class="hero">
      <div>
        <h1>Good things, chosen quietly</h1>
        <p>Tick the box above, open a few products, and watch the shelves change. They are ranked on this device.</p>
      </div>
      <svg viewBox="0 0 300 100" aria-hidden="true">
        <use href="/pictures.svg#headphones-1" width="100" height="100" />
        <use href="/pictures.svg#armchair-4" x="100" width="100" height="100" />
        <use href="/pictures.svg#lamp-3" x="200" width="100" height="100" />
      </svg>
    </div>
    <div id="filters">
      <nav aria-label="Department">${pill('All', '', under)}${DEPARTMENTS.map((name) => pill(name, name, under))}</nav>
      <nav aria-label="Price">
        ${pill('Any price', department)}${PRICE_LIMITS.map((limit) => pill(`Under $${limit}`, department, limit))}
      </nav>
    </div>
    <h2>For you</h2>
    <hushrec-shelf id="for-you" kind="for-you" variety="0.1" currency="USD" ${filters}>
      ${shelfContent(matching)}
    </hushrec-shelf>
    <h2>Trending</h2>
    <hushrec-shelf id="trending" kind="trending" seen="include" variety="0.2" distinct currency="USD" ${filters}>
      ${shelfContent(matching, true, 9)}
    </hushrec-shelf>
    ${
      department &&
      html`<section id="everything">
        <h2>All in ${department}</h2>
        ${grid(matching)}
      </section>`
    }`;
  return { title: department ?? 'Home', main };
}

export function itemPage(product: Product): Page {
  const { id, title, tags, numbers } = product;
  const neighbours = PRODUCTS.filter((other) => other !== product && other.tags[0] === tags[0]);
  const main = html`<hushrec-view item="${id}"></hushrec-view>
    <div id="product">
      ${picture(product)}
      <div>
        <p class="eyebrow">${tags.join(' / ')}</p>
        <h1>${title}</h1>
        <p class="price">${money(numbers.price)}</p>
        <form class="add" method="post" action="/basket">
          <button class="primary" name="more" value="${id}">Add to basket <span class="spoken">${title}</span></button>
        </form>
      </div>
    </div>
    <h2>Similar items</h2>
    <hushrec-shelf id="similar" kind="similar" seen="include" currency="USD">${shelfContent(neighbours)}</hushrec-shelf>
    <h2>You may also like</h2>
    <hushrec-shelf id="also" name="${EXPERIMENT.shelf}" count="${EXPERIMENT.count}" currency="USD">
      ${shelfContent(PRODUCTS.filter(({ tags: [department] }) => department !== tags[0]))}
    </hushrec-shelf>`;
  return { title, main };
}

export function basketPage(lines: Lines): Page {
  const title = 'Your basket';
  if (lines.size === 0)
    return {
      title,
      main: html`<h1>${title}</h1>
        <p class="empty">Your basket is empty.</p>`,
    };
  const products = [...lines.keys()];
  const total = [...lines].reduce((sum, [{ numbers }, count]) => sum + numbers.price * count, 0);
  // A product's second tag is its kind. Whoever is buying a spade wants seeds, not another spade.
  const isAlike = ({ tags }: Product): boolean => products.some((other) => other.tags[1] === tags[1]);
  // Its cards have no Add button. A new line would move the shelf, and a second click would land on another product.
  const extras = shelfContent(
    PRODUCTS.filter((product) => !isAlike(product)),
    false,
  );
  const main = html`<h1>${title}</h1>
    <div class="till">
      <ul id="lines">
        ${[...lines].map(line)}
      </ul>
      <form id="summary" class="box" method="post" action="/checkout">
        <p class="row price">Total <b id="total">${money(total)}</b></p>
        <button class="primary">Check out</button>
        <p class="faint">Nothing is for sale. Checking out records the purchases on this device.</p>
      </form>
    </div>
    <h2>Goes with your basket</h2>
    <hushrec-shelf
      id="goes-with"
      kind="basket"
      items="${idsOf(products)}"
      exclude="${idsOf(PRODUCTS.filter(isAlike))}"
      variety="0.2"
      currency="USD"
      >${extras}</hushrec-shelf
    >`;
  return { title, main };
}

function line([product, count]: [Product, number]): Html {
  const { id, title, url, numbers } = product;
  return html`<li class="line">
    ${picture(product)}
    <h2><a href="${url}">${title}</a></h2>
    <form class="row" method="post" action="/basket">
      <button class="pill" name="fewer" value="${id}" aria-label="One fewer: ${title}">−</button>
      ${count}
      <button class="pill" name="more" value="${id}" aria-label="One more: ${title}">+</button>
    </form>
    <b>${money(numbers.price * count)}</b>
  </li>`;
}

/** It also confirms an order, and records its purchases. */
export function againPage(order: Lines): Page {
  const main = html`${[...order].map(([{ id, numbers }, count]) => html`<hushrec-view item="${id}" type="purchase" value="${numbers.price * count}"></hushrec-view>`)}
    <h1>Buy again</h1>
    ${order.size > 0 && html`<p>Thank you. Nothing was charged, and nothing will arrive.</p>`}
    <div id="past-orders" class="box row">
      <p>Shopped here before? Sign in as a sample customer, and this device learns from their orders.</p>
      <button id="sign-in" class="primary">Load past orders</button>
    </div>
    <hushrec-shelf id="bought" kind="again" count="${PRODUCTS.length}" currency="USD">
      <template>${card()}</template>
      <p class="empty">What you buy will appear here, if you let this device remember it.</p>
    </hushrec-shelf>`;
  return { title: 'Buy again', main };
}

export const NOT_FOUND: Page = { title: 'Not found', main: html`<h1>We do not sell that</h1>` };
