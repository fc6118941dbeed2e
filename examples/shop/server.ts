// npm run example [-- --trust local --port 3000]
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { buildSync } from 'esbuild';
import express from 'express';
import { mintToken } from 'hushrec';
import { startAggregator } from './aggregator.js';
import { keepShopping, SHOPPERS } from './shoppers.js';

const TRUST_MODES = ['central', 'split', 'local'] as const;

const { values: flags } = parseArgs({
  options: { trust: { type: 'string', default: 'central' }, port: { type: 'string', default: '3000' } },
});
const trust =
  TRUST_MODES.find((mode) => mode === flags.trust) ?? fail(`--trust must be one of ${TRUST_MODES.join(', ')}.`);
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit());

const app = express();
const server = app.listen(Number(flags.port), '127.0.0.1');
await once(server, 'listening').catch(() => fail(`Port ${flags.port} is taken. Try: npm run example -- --port 0`));
const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
const { url, privacy, secrets } = await startAggregator(trust, origin);
const tokenFor = (account: string): string => mintToken({ secret: secrets.enrolment[0], account });

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const script = buildSync({ entryPoints: [here('./page/main.ts')], bundle: true, format: 'esm', write: false })
  .outputFiles[0].text;
const policy = `default-src 'self'; img-src data:; connect-src 'self' ${url} ${url.replace('http', 'ws')}`;

app.use((_, response, next) => {
  response.set('content-security-policy', policy);
  next();
});
app.use(express.static(here('./public')));
app.get('/main.js', (_, response) => response.type('js').send(script));
app.get('/settings', (_, response) => response.json({ url, privacy }));
// A real shop would use the signed-in user's id. Here a cookie stands in for an account.
app.get('/token', (request, response) => {
  const account = /visitor=([\w-]{36})/.exec(request.headers.cookie ?? '')?.[1] ?? randomUUID();
  response
    .cookie('visitor', account, { httpOnly: true, sameSite: 'strict' })
    .set('cache-control', 'no-store')
    .type('text')
    .send(tokenFor(account));
});

console.log(`Shop:      ${origin}\nDashboard: ${url}/admin (secret ${secrets.admin})`);
console.log(`${SHOPPERS} virtual shoppers are training the first model. Stop with Ctrl-C.`);
await keepShopping(url, { ...privacy, maxEpsilon: 1000, delta: 1e-5, periodDays: 30 }, tokenFor, () =>
  console.log('The first model is finished.'),
);

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}
