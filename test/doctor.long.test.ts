import { once } from 'node:events';
import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, request, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openEngine } from '@hushrec/aggregator';
import { checkTls } from '@hushrec/aggregator/internal/doctor/identity.js';
import { newProbe } from '@hushrec/aggregator/internal/doctor/probe.js';
import { Site } from '@hushrec/aggregator/internal/doctor/site.js';
import { doctor } from '@hushrec/aggregator/server';
import { statusOf } from './support/catalogue.js';
import { hushrec, hushrecHere, ROOT } from './support/command.js';
import {
  changeConfig,
  newFolder,
  newHelperFolder,
  newServer,
  scratchFolder,
  startServer,
} from './support/deployment.js';
import { expectFailures, freePort, withOutcome } from './support/doctor.js';
import { LIVE, liveServer } from './support/live.js';

const contentsOf = (folder: string) =>
  readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'hex')]);

async function listening(handler: RequestListener) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

function withVariable(name: string, value: string) {
  vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

test.each([
  ['keys.json', 'keys'],
  ['catalogue.json', 'catalogue'],
  ['history-model.json', 'history'],
  ['hushrec.db', 'database'],
])('a damaged %s fails its own check only, and is not quoted', async (file, check) => {
  const { folder } = await newFolder();
  writeFileSync(join(folder, file), 'a secret that is no JSON '.repeat(50));
  const report = await doctor(folder);
  expectFailures(report, { [check]: file });
  expect(JSON.stringify(report)).not.toContain('a secret');
});

test.each(['https://Shop.example', 'https://shop.example:443', 'https://*.shop.example'])(
  'the origin %s can never match',
  async (origin) => {
    expectFailures(await doctor((await newFolder({ allowedOrigins: [origin] })).folder), { config: origin });
  },
);

test("the environment is read as by serve, and a database's password is not shown", async () => {
  const { folder } = await newFolder();
  withVariable('HUSHREC_DATABASE', `postgres://ann:hunter2@127.0.0.1:${await freePort()}/none`);
  withVariable('HUSHREC_PROT', '1');
  const report = await doctor(folder);
  expect(Object.keys(withOutcome(report, 'failed'))).toEqual(['database']);
  expect(withOutcome(report, 'warning').config).toContain('HUSHREC_PROT');
  expect(JSON.stringify(report)).not.toContain('hunter2');
});

test('a database of an earlier release is not migrated, and one of a later release fails', async () => {
  const folder = scratchFolder();
  cpSync(join(ROOT, 'test/fixtures/v1/central'), folder, { recursive: true });
  chmodSync(join(folder, 'keys.json'), 0o600);
  const before = contentsOf(folder);
  expect((await hushrec('doctor', folder)).stdout).toContain('The next start will migrate it');
  expect(contentsOf(folder)).toEqual(before);
  const { db } = await openEngine(join(folder, 'hushrec.db'));
  await (db as any).insertInto('kysely_migration').values({ name: '9999-later', timestamp: '2100' }).execute();
  await db.destroy();
  expectFailures(await doctor(folder), { database: 'newer Hushrec' });
});

test.each([
  ['live', LIVE],
  ['live and local', { ...LIVE, trust: 'local' }],
  ['scheduled', {}],
  ['open', { enrolment: 'open', allowedOrigins: ['*'] }],
])('a %s deployment passes, with nothing stored, spent, counted or revealed', async (_, settings) => {
  const server = await newServer({ allowedOrigins: ['https://a.example'], ...settings });
  const { budget, round } = await server.overview();
  const { code, stdout } = await hushrec('doctor', server.folder, '--url', `${server.url}/`);
  expect(code, stdout).toBe(0);
  expect(stdout).not.toMatch(/[0-9a-f]{64}|eyJ/);
  expect(await server.overview()).toMatchObject({ budget, round });
  expect(await (await server.asAdmin('/metrics')).text()).not.toMatch(/^hushrec_(refusals|reports)_total\{/m);
});

test('a mark that is forged or stale makes no probe', async () => {
  const server = await newServer();
  const clock = vi.spyOn(Date, 'now').mockReturnValueOnce(Date.now() - 2 * 86_400_000);
  const stale = newProbe(server.admin);
  clock.mockRestore();
  for (const { contentType } of [stale, newProbe('0'.repeat(64))]) {
    const answer = await fetch(`${server.url}/v1/reports`, {
      method: 'POST',
      headers: { 'content-type': contentType },
    });
    expect([answer.status, answer.headers.get('hushrec-probe')]).toEqual([401, null]);
  }
  expect(await (await server.asAdmin('/metrics')).text()).toContain('hushrec_refusals_total{cause="unauthorised"} 2');
});

test("a split leader needs its invitation, and its helper isn't called", async () => {
  const calls = vi.fn((_, response) => response.end());
  const { invitation } = await newHelperFolder();
  const { folder } = await newFolder({ trust: 'split', helperUrl: await listening(calls), invitation });
  expectFailures(await doctor(folder), {});
  rmSync(join(folder, 'invitation.json'));
  expectFailures(await doctor(folder), { invitation: "helper's operator" });
  expect(calls).not.toHaveBeenCalled();
});

test("both servers of a split deployment pass, and neither passes at another's URL", async () => {
  const { helper, ...leader } = await liveServer({ trust: 'split' });
  expectFailures(await doctor(leader.folder, { url: leader.url }), {});
  const report = await doctor(helper!.folder, { url: helper!.url });
  expectFailures(report, {});
  expect(Object.keys(withOutcome(report, 'skipped'))).toEqual(['database-clock']);
  expectFailures(await doctor(leader.folder, { url: helper!.url }), { identity: '404' });
  expectFailures(await doctor((await newHelperFolder()).folder, { url: helper!.url }), {
    identity: 'did not reach a server',
  });
});

test("a helper's first start is not used up, and a copied or lost ledger fails", async () => {
  const { folder } = await newHelperFolder();
  const before = contentsOf(folder);
  expectFailures(await doctor(folder), {});
  expect(contentsOf(folder)).toEqual(before);
  await (await startServer(folder)).close();
  const copy = scratchFolder();
  cpSync(folder, copy, { recursive: true });
  expectFailures(await doctor(copy), { ledger: 'is a copy' });
  rmSync(join(folder, 'hushrec.db'));
  expectFailures(await doctor(folder), { ledger: 'missing or empty' });
});

test.each([
  ['signing', { identity: 'rotated' }],
  ['sealing', { identity: 'sealing key' }],
  ['enrolment', { tokens: 'refuses a token' }],
  ['admin', { posting: 'restart the server' }],
])('a server that was not restarted after its %s key was rotated fails', async (key, failures) => {
  const { folder, url } = await newServer();
  await hushrecHere('rotate', folder, key);
  expectFailures(await doctor(folder, { url }), failures);
});

test('another deployment fails, gets no token, and still has its public routes checked', async () => {
  const { url } = await newServer();
  const report = await doctor((await newFolder()).folder, { url });
  expectFailures(report, { identity: "not this folder's key" });
  expect(withOutcome(report, 'ok')).toHaveProperty('model');
  expect(withOutcome(report, 'skipped')).toHaveProperty('tokens');
});

test('an origin that the running server does not know fails, as does a proxy that is not there', async () => {
  const { folder, url } = await newServer({ proxyHops: 1 });
  changeConfig(folder, { allowedOrigins: ['https://new.example'] });
  expectFailures(await doctor(folder, { url }), { cors: 'Restart', 'proxy-hops': 'Set proxyHops to 0' });
});

test('a URL that is closed, silent, a web page or a redirect fails, and the redirect is not followed', async () => {
  const { folder } = await newFolder();
  const at = (url: string) => doctor(folder, { url, timeoutSeconds: 2 });
  expectFailures(await at(`http://127.0.0.1:${await freePort()}`), { connection: 'ECONNREFUSED' });
  expectFailures(await at(await listening(() => {})), { connection: 'No answer within 2 s' });
  expectFailures(await at(await listening((_, response) => response.end('<html>'))), { identity: 'no signed status' });
  const calls = vi.fn((_, response) => response.end());
  const location = await listening(calls);
  const redirecting = await listening((_, response) => response.writeHead(308, { location }).end());
  expectFailures(await at(redirecting), { identity: `redirected to ${location}` });
  expect(calls).not.toHaveBeenCalled();
  await expect(at('http://ann:hunter2@127.0.0.1')).rejects.toThrow('no password');
});

test.each([
  [(claim: string) => `${claim}:443, [2001:db8::1]:51234`, {}],
  [(claim: string) => `${claim}, unknown`, { 'proxy-hops': 'not an IP address' }],
])('a forwarded address is read with its port, and one that is no address fails (%#)', async (forward, failures) => {
  const server = await newServer({ proxyHops: 1 });
  const url = await listening((incoming, response) => {
    const headers = { ...incoming.headers, 'x-forwarded-for': forward(incoming.headers['x-forwarded-for']) };
    if (incoming.url === '/v1/events') return void response.end();
    incoming.pipe(
      request(server.url + incoming.url, { method: incoming.method, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode!, answer.headers)),
      ),
    );
  });
  expectFailures(await doctor(server.folder, { url }), { ...failures, websocket: 'no WebSocket' });
});

test("a proxy's wrong clock and a route that hangs fail apart from each other", async () => {
  const server = await newServer({ proxyHops: 1 });
  const url = await listening((incoming, response) => {
    if (incoming.url === '/v1/events') return;
    const headers = { ...incoming.headers, 'x-forwarded-for': '127.0.0.1' };
    const date = new Date(Date.now() - 300_000).toUTCString();
    incoming.pipe(
      request(server.url + incoming.url, { method: incoming.method, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode!, { ...answer.headers, date })),
      ),
    );
  });
  expectFailures(await doctor(server.folder, { url, timeoutSeconds: 3 }), {
    'url-clock': 'behind',
    websocket: 'No answer',
  });
});

test('plain HTTP to another machine fails for a leader', () => {
  expect(() => checkTls(new Site('http://rec.shop.example'), {} as never, false)).toThrow('Put a proxy with TLS');
});

test('a proxy that drops Accept gets a warning, and one that alters any file of the model fails', async () => {
  const server = await liveServer({ proxyHops: 1 });
  const { model, manifests } = await statusOf(server);
  const proxy = (changes: object, altered = '') =>
    listening((incoming, response) => {
      if (incoming.url === '/v1/events' || incoming.url === `/v1/models/${altered}`) return void response.end('other');
      const headers = { ...incoming.headers, 'x-forwarded-for': '127.0.0.1', ...changes };
      incoming.pipe(
        request(server.url + incoming.url, { method: incoming.method, headers }, (answer) =>
          answer.pipe(response.writeHead(answer.statusCode!, answer.headers)),
        ),
      );
    });
  const withoutAccept = await doctor(server.folder, { url: await proxy({ accept: '*/*' }) });
  expect(withOutcome(withoutAccept, 'warning').accept).toContain('pass on Accept');
  const altered = await doctor(server.folder, { url: await proxy({}, manifests[model].live.factors.digest) });
  expectFailures(altered, { model: 'arrives altered', websocket: 'no WebSocket' });
  expect(withOutcome(altered, 'ok')).toHaveProperty('accept');
});
