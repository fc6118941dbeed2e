// npm run example:react [-- --port 3000]
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { buildSync } from 'esbuild';
import express from 'express';
import { mintToken } from 'hushrec';
import { createElement } from 'react';
import { renderToString } from 'react-dom/server';
import { PRIVACY, startAggregator } from './aggregator.js';
import { App, type Props } from './app.js';

/** The page waits no longer than this for its first shelf. */
const SHELF_MILLISECONDS = 3000;

const { port } = parseArgs({ options: { port: { type: 'string', default: '3000' } } }).values;
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit());

const app = express();
const server = app.listen(Number(port), '127.0.0.1');
await once(server, 'listening');
const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
const { url, secret } = await startAggregator(origin);
const entryPoints = [fileURLToPath(new URL('browser.ts', import.meta.url))];
const script = buildSync({ entryPoints, bundle: true, format: 'esm', write: false }).outputFiles[0].text;

app.get('/', async (_, response) => {
  const trending = await fetch(`${url}/v1/trending?count=3`, { signal: AbortSignal.timeout(SHELF_MILLISECONDS) })
    .then(async (answer) => (await answer.json()).items)
    .catch(() => undefined);
  const props: Props = { url, privacy: PRIVACY, trending };
  // A title that holds "</script>" must not end the element.
  const json = JSON.stringify(props).replaceAll('<', '\\u003c');
  response.send(`<!doctype html><html lang="en"><title>Hushrec with React</title><link rel="icon" href="data:,">
<main>${renderToString(createElement(App, props))}</main>
<script id="props" type="application/json">${json}</script><script type="module" src="/browser.js"></script>`);
});
app.get('/browser.js', (_, response) => response.type('js').send(script));
app.get('/hushrec-token', (_, response) => {
  // On a real site, take the account's id from the visitor's session.
  const token = mintToken({ secret, account: 'example-visitor' });
  response.set('cache-control', 'no-store').type('text').send(token);
});
console.log(`Open ${origin} and click an item. Stop with Ctrl-C.`);
