// npm run example [-- --trust local --port 3000]
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { parseArgs } from 'node:util';
import express from 'express';
import { mintToken } from 'hushrec';
import { roundsClosed, startAggregator } from './aggregator.js';
import { startExperiment } from './experiment.js';
import { Shoppers } from './shoppers.js';
import { site } from './site.js';
import { Traffic } from './traffic.js';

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
const aggregator = await startAggregator(trust, origin);
const { url, privacy, secrets } = aggregator;
await startExperiment(url, secrets.admin);
// The visitor is a guest. The invented shoppers all come from one address, which as guests would count as a handful.
const tokenFor = (account: string): string => mintToken({ secret: secrets.enrolment[0], account });
const shoppers = new Shoppers(url, privacy, tokenFor);
const traffic = new Traffic();

// Counts of visits and of rounds. Nothing here comes from what is in a report.
app.get('/progress', async (_, response) => {
  traffic.noteWatcher();
  const progress = { rounds: await roundsClosed(url), visits: traffic.visits, isCrowded: traffic.isCrowded };
  response.set('cache-control', 'no-store').json(progress);
});
app.post('/crowd', (_, response) => {
  traffic.sendCrowd();
  response.status(204).end();
});
app.use(site(aggregator));

console.log(`Shop:      ${origin}\nDashboard: ${url}/admin (secret ${secrets.admin})`);
console.log('Open the shop: invented shoppers come while it is on screen. Stop with Ctrl-C.');
await traffic.run(() => shoppers.visit());

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}
