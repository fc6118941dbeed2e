import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:https';
import { connect, createServer, type AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { BIN, run } from '../support/command.js';
import { eventually, newDevice, newHelperFolder, newServer, startServer } from '../support/deployment.js';
import { expectFailures, withOutcome } from '../support/doctor.js';
import { liveServer } from '../support/live.js';
import { type Edit, startNginx } from '../support/nginx.js';
import { reportFor } from '../support/reports.js';

const ORIGINS = ['https://a.example', 'https://b.example'];
const SETTINGS = { allowedOrigins: ORIGINS, proxyHops: 1 };

async function diagnose({ folder }, { url, authority }) {
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: authority };
  const { code, stdout } = await run(process.execPath, [BIN, 'doctor', folder, '--url', url, '--json'], { env });
  const report = JSON.parse(stdout);
  expect(code).toBe(report.passed ? 0 : 1);
  return report;
}

/** Node's own fetch cannot be told to trust a certificate. */
const fetchTrusting =
  ({ authority }) =>
  async (url: string, { method, headers, body }: any = {}) => {
    const [response] = await once(request(url, { method, headers, ca: readFileSync(authority) }).end(body), 'response');
    return new Response(await buffer(response), { status: response.statusCode, headers: response.headers });
  };

test('with the documented config the doctor passes, a device reports, and a socket hears of the next model', async () => {
  const server = await liveServer({ ...SETTINGS, round: { minReports: 1, windowSeconds: 0 } });
  const nginx = await startNginx(server.url);
  const report = await diagnose(server, nginx);
  expect(report.checks.filter(({ outcome }) => outcome !== 'ok')).toMatchObject([{ check: 'database-clock' }]);

  const socket = new WebSocket(`${nginx.url}/v1/events`, { ca: readFileSync(nginx.authority), origin: ORIGINS[0] });
  onTestFinished(() => socket.terminate());
  const events: string[] = [];
  await once(
    socket.on('message', (event) => events.push(JSON.parse(String(event)).type)),
    'open',
  );
  const { rec } = await newDevice({ ...server, url: nginx.url }, { fetch: fetchTrusting(nginx) });
  await rec.click('sku-1');
  expect((await rec.sync()).outcome).toBe('contributed');
  await eventually(() => events.includes('model-ready'));
});

test('the cache holds one copy of a model, which every origin may read', async () => {
  const server = await liveServer(SETTINGS);
  const nginx = await startNginx(server.url);
  const path = `/v1/models/${(await server.status()).model}`;
  const model = await (await fetch(server.url + path)).arrayBuffer();
  await fetchTrusting(nginx)(nginx.url + path, { headers: { 'accept-encoding': 'gzip' } });
  await server.close();
  for (const origin of ORIGINS) {
    const answer = await fetchTrusting(nginx)(nginx.url + path, { headers: { origin } });
    expect(answer.headers.get('access-control-allow-origin')).toBe('*');
    expect(Buffer.from(await answer.arrayBuffer())).toEqual(Buffer.from(model));
  }
});

test('an offer of h2c that nginx passes on is an ordinary request', async () => {
  const server = await newServer(SETTINGS);
  const nginx = await startNginx(server.url);
  const headers = {
    connection: 'Upgrade, HTTP2-Settings',
    upgrade: 'h2c',
    'http2-settings': '',
    authorization: `Bearer ${server.token()}`,
    'content-type': 'application/octet-stream',
  };
  const body = reportFor(await server.status());
  expect((await fetchTrusting(nginx)(`${nginx.url}/v1/reports`, { method: 'POST', headers, body })).status).toBe(202);
});

test("nginx's connection to the server outlasts the idle time that Node allows by default", async () => {
  const server = await newServer(SETTINGS);
  let connections = 0;
  const relay = createServer((socket) => {
    connections++;
    const onward = connect(Number(new URL(server.url).port), '127.0.0.1');
    socket
      .on('error', () => onward.destroy())
      .pipe(onward.on('error', () => socket.destroy()))
      .pipe(socket);
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void relay.close());
  await once(relay, 'listening');
  const nginx = await startNginx(`http://127.0.0.1:${(relay.address() as AddressInfo).port}`);
  const status = async () => (await fetchTrusting(nginx)(`${nginx.url}/v1/round`)).status;
  expect([await status(), await sleep(7000).then(status), connections]).toEqual([200, 200, 1]);
});

const adding = (lines: string): Edit => ['gunzip on;', `gunzip on; ${lines}`];
const routing = (path: string, lines: string) => adding(`location ${path} { proxy_pass http://hushrec; ${lines} }`);
const CACHING = 'proxy_cache hushrec; proxy_ignore_headers Cache-Control Vary; proxy_cache_valid 200 1m;';
const FORWARDING = 'proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;';

test.each<[string, Edit, Record<string, string>]>([
  ['drops Upgrade', ['proxy_set_header Upgrade $http_upgrade;', ''], { websocket: 'pass on Upgrade' }],
  ['drops Authorization', adding("proxy_set_header Authorization '';"), { tokens: 'does not reach' }],
  ['drops Origin', adding("proxy_set_header Origin '';"), { cors: 'is missing' }],
  ['does not add the address', [FORWARDING, ''], { 'proxy-hops': 'claim any address' }],
  [
    'adds two addresses',
    ['$proxy_add_x_forwarded_for', '"$proxy_add_x_forwarded_for, $server_addr"'],
    { 'proxy-hops': 'Set proxyHops to 2' },
  ],
  ['replaces the addresses, which is sound', ['$proxy_add_x_forwarded_for', '$remote_addr'], {}],
  ['takes small bodies only', ['client_max_body_size 2m', 'client_max_body_size 1k'], { 'body-size': '513 KiB' }],
  [
    'adds a CORS header of its own',
    adding('add_header Access-Control-Allow-Origin * always;'),
    { cors: 'add no Access-Control', model: 'not *' },
  ],
  ['refuses preflights', adding('if ($request_method = OPTIONS) { return 405; }'), { cors: 'status 405' }],
  ['refuses POST', adding('if ($request_method = POST) { return 403; }'), { posting: 'status 403' }],
  [
    'lets browsers keep answers',
    adding('expires 1h;'),
    { 'status-cache': 'browsers would keep', 'account-cache': 'browsers would keep' },
  ],
  [
    'caches the status',
    routing('/v1/round', CACHING),
    { 'status-cache': 'from a cache', 'origin-cache': 'another origin' },
  ],
  ['caches budgets', routing('/v1/budget', CACHING), { 'account-cache': 'to another' }],
  [
    'caches by path alone',
    adding(`${CACHING} proxy_cache_key $uri;`),
    { 'status-cache': 'from a cache', 'account-cache': 'to another', cors: 'is missing' },
  ],
  ['asks for a password', adding('return 401;'), { identity: 'no sign-in' }],
])('the doctor on an nginx that %s', async (_, edit, failures) => {
  const server = await liveServer(SETTINGS);
  expectFailures(await diagnose(server, await startNginx(server.url, [edit])), failures);
  expect(await (await server.asAdmin('/metrics')).text()).not.toMatch(/^hushrec_refusals_total\{/m);
});

test('a limit that live reports will outgrow, and a certificate near its end, are warnings', async () => {
  const server = await liveServer(SETTINGS);
  const nginx = await startNginx(server.url, [['client_max_body_size 2m', 'client_max_body_size 16k']], 2);
  expect(Object.keys(withOutcome(await diagnose(server, nginx), 'warning'))).toEqual(['tls', 'body-size']);
});

test('an unknown certificate fails and gets no token, and the other checks go on', async () => {
  const server = await liveServer({ allowedOrigins: ORIGINS });
  const report = await diagnose(server, { ...(await startNginx(server.url)), authority: undefined });
  expectFailures(report, { tls: 'SELF_SIGNED', 'proxy-hops': 'Set proxyHops to 1' });
  expect(Object.keys(withOutcome(report, 'skipped'))).toEqual(['database-clock', 'account-cache', 'tokens']);
});

test('a server that is down behind nginx fails', async () => {
  const server = await liveServer(SETTINGS);
  const nginx = await startNginx(server.url);
  await server.close();
  expectFailures(await diagnose(server, nginx), { identity: 'status 502' });
});

test("a helper passes with the documented config, and fails if its leader's calls would not fit", async () => {
  const helper = await startServer((await newHelperFolder({ proxyHops: 1 })).folder);
  expectFailures(await diagnose(helper, await startNginx(helper.url)), {});
  const narrow = await startNginx(helper.url, [['client_max_body_size 2m', 'client_max_body_size 16k']]);
  expectFailures(await diagnose(helper, narrow), { 'body-size': 'client_max_body_size' });
});
