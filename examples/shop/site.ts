import { fileURLToPath } from 'node:url';
import express, { type Request, type Response, type Router } from 'express';
import type { RunningAggregator } from './aggregator.js';
import { change, countOf, readLines, writeLines } from './basket.js';
import { PRODUCTS } from './catalogue.js';
import { layout, type Page } from './layout.js';
import { PAST_ORDERS } from './orders.js';
import { againPage, basketPage, homePage, itemPage, NOT_FOUND } from './pages.js';
import { sprite } from './pictures.js';

/** An ordinary server-rendered shop. All that it knows of Hushrec is in its HTML, and in public/shop.js. */
export function site(aggregator: RunningAggregator): Router {
  const { url, privacy } = aggregator;
  const isHosted = privacy.trust !== 'central';
  const code = isHosted ? '' : `; script-src 'self' ${url}; worker-src blob:`;
  const policy = `default-src 'self'; img-src 'self' data:; connect-src 'self' ${url}${code}`;
  const pictures = sprite();
  const show = (request: Request, response: Response, page: Page): void =>
    void response.type('html').send(layout(page, aggregator, countOf(readLines(request, 'basket'))).text);

  const router = express.Router();
  router.use((_, response, next) => {
    response.set('content-security-policy', policy);
    next();
  });
  router.use(express.static(fileURLToPath(new URL('public', import.meta.url))));
  if (isHosted) router.use('/hushrec', express.static(aggregator.scriptFolder));
  router.get('/pictures.svg', (_, response) =>
    response.type('svg').set('cache-control', 'max-age=3600').send(pictures),
  );
  router.get('/orders', (_, response) => response.json(PAST_ORDERS));

  router.get('/', (request, response) => show(request, response, homePage(request.query)));
  router.get('/items/:id', (request, response, next) => {
    const product = PRODUCTS.find(({ id }) => id === request.params.id);
    return product ? show(request, response, itemPage(product)) : next();
  });
  router.get('/basket', (request, response) => show(request, response, basketPage(readLines(request, 'basket'))));
  router.post('/basket', express.urlencoded({ extended: false }), (request, response) => {
    const lines = readLines(request, 'basket');
    change(lines, request.body?.more, 1);
    change(lines, request.body?.fewer, -1);
    writeLines(response, 'basket', lines);
    if (request.accepts('html', 'json') === 'json') response.json(countOf(lines));
    else response.redirect(303, '/basket');
  });
  router.post('/checkout', (request, response) => {
    const lines = readLines(request, 'basket');
    // The second half of a double click finds the basket empty.
    if (lines.size > 0) writeLines(response, 'order', lines);
    writeLines(response, 'basket', new Map());
    response.redirect(303, '/again');
  });
  router.get('/again', (request, response) => {
    const order = readLines(request, 'order');
    // An order is shown once, so that a reload or Back does not record its purchases again.
    if (order.size > 0) writeLines(response.set('cache-control', 'no-store'), 'order', new Map());
    show(request, response, againPage(order));
  });
  router.use((request, response) => show(request, response.status(404), NOT_FOUND));
  return router;
}
