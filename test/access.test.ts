import { once } from 'node:events';
import { chmodSync, statSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import fc from 'fast-check';
import { createSigner } from 'fast-jwt';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { initFolder, readConfig, readKeyFile } from '@hushrec/aggregator';
import { openApi } from '@hushrec/aggregator/internal/http/openapi.js';
import { hushrecHere } from './support/command.js';
import { ITEMS, newDevice, newFolder, newServer, reachRound, startServer } from './support/deployment.js';
import { reportFor } from './support/reports.js';

const causeOf = async (response) => (await (await response).json()).type?.split(':').at(-1);

async function connect(server, headers = {}) {
  const socket = new WebSocket(`${server.url.replace('http', 'ws')}/v1/events`, { headers });
  onTestFinished(() => socket.terminate());
  return once(socket, 'open').then(
    () => 101,
    (error) => Number(/\d{3}/.exec(error.message)),
  );
}

test('only a fresh, short-lived token of this server enrols a device', async () => {
  const server = await newServer();
  const [key] = (await readKeyFile(server.folder)).enrolment;
  const exp = Math.floor(Date.now() / 1000) + 600;
  const signed = (claims, options = {}) =>
    createSigner({ key, ...options })({ sub: 'ann', aud: 'hushrec', exp, ...claims });
  const report = reportFor(await server.status());
  const bad = [
    '',
    'x.y.z',
    signed({ exp: exp - 700 }),
    signed({ exp: exp + 1e6 }),
    signed({ exp: undefined }),
    signed({ aud: 'other' }),
    signed({ sub: '' }),
  ];
  for (const token of [
    ...bad,
    signed({}, { key: 'other' }),
    signed({}, { key: undefined, algorithm: 'none' }),
    server.admin,
  ]) {
    expect(await causeOf(server.post(report, token))).toBe('unauthorised');
  }
  const { stdout } = await hushrecHere('token', server.folder, '--account', 'ann');
  expect((await server.post(report, stdout.trim())).status).toBe(202);
  expect(await causeOf(server.post(reportFor(await server.status()), signed({})))).toBe('account-answered');
});

test('where devices answer once, an account counts once in the whole run', async () => {
  const server = await newServer({ trust: 'local', feedback: 'clicks', users: 1 });
  await server.post(reportFor(await server.status()), server.token('ann'));
  await reachRound(server, 1);
  expect(await causeOf(server.post(reportFor(await server.status()), server.token('ann')))).toBe('account-answered');
});

test('no malformed, oversized, stale or forged report changes the sum', async () => {
  const server = await newServer({ users: 100 });
  const status = await server.status();
  const report = reportFor(status);
  const changed = fc
    .tuple(fc.nat(report.length - 1), fc.integer({ min: 1, max: 255 }))
    .map(([at, bits]) => report.with(at, report[at] ^ bits));
  const cut = fc.nat(report.length - 1).map((length) => report.subarray(0, length));
  const sealedJunk = fc.uint8Array({ maxLength: 30 }).map((junk) => reportFor(status, 0, () => junk));
  await fc.assert(
    fc.asyncProperty(fc.oneof(changed, cut, sealedJunk, fc.uint8Array({ size: 'medium' })), async (body) => {
      const response = await server.post(body);
      expect([400, 409]).toContain(response.status);
      expect(response.headers.get('content-type')).toContain('application/problem+json');
    }),
    { numRuns: 300 },
  );
  expect(await causeOf(server.post(reportFor(status, 0, (payload) => payload.fill(127))))).toBe('out-of-bounds');
  expect(await causeOf(server.post(new Uint8Array(2 ** 20)))).toBe('too-large');
  expect((await server.overview()).round.reports).toBe(0);
  expect(await Promise.all([0, 1].map(async () => (await (await server.post(report)).json()).status))).toEqual(
    expect.arrayContaining(['accepted', 'duplicate']),
  );
});

test.each([{ 'content-length': '1000000000' }, {}])(
  'a body that never ends is refused before it does, with %o',
  async (length) => {
    const server = await newServer({ enrolment: 'open' });
    const upload = request(`${server.url}/v1/reports`, {
      method: 'POST',
      headers: { 'content-type': 'application/octet-stream', ...length },
    });
    upload.on('error', () => {}).write(new Uint8Array(600_000));
    expect((await once(upload, 'response'))[0].statusCode).toBe(413);
    upload.destroy();
  },
);

test('admin routes and private metrics need the secret', async () => {
  const server = await newServer();
  for (const authorization of ['', 'Bearer wrong', `Bearer ${server.token()}`]) {
    expect((await fetch(`${server.url}/v1/admin/overview`, { headers: { authorization } })).status).toBe(401);
  }
  expect(await (await fetch(`${server.url}/metrics`)).text()).toSatisfy(
    (text: string) => text.includes('hushrec_round 0') && !text.includes('refusals'),
  );
  expect(await (await server.asAdmin('/metrics')).text()).toContain(
    'hushrec_refusals_total{cause="wrong-admin-secret"} 3',
  );
});

test('limits follow the client behind a trusted proxy, and a forwarded address is not believed without one', async () => {
  const limits = { requestsPerMinute: 1, socketsPerAddress: 1, sockets: 2 };
  const from = (address: string) => ({ 'x-forwarded-for': `forged, ${address}` });
  for (const [proxyHops, requests, sockets] of [
    [1, [200, 429, 200, 200], [101, 429, 101, 429]],
    [0, [200, 429, 429, 429], [101, 429, 429, 429]],
  ]) {
    const server = await newServer({ limits, proxyHops });
    const seen: number[][] = [[], []];
    for (const address of ['192.0.2.1:50001', '[::ffff:192.0.2.1]:50002', '192.0.2.2', '192.0.2.3']) {
      seen[0].push((await fetch(`${server.url}/v1/round`, { headers: from(address) })).status);
      seen[1].push(await connect(server, from(address)));
    }
    expect(seen).toEqual([requests, sockets]);
  }
});

test('only listed origins are allowed, and never on admin routes', async () => {
  const server = await newServer({ allowedOrigins: ['https://shop.test'] });
  const allowed = async (path: string, origin: string) =>
    (await fetch(server.url + path, { method: 'OPTIONS', headers: { origin } })).headers.get(
      'access-control-allow-origin',
    );
  expect([
    await allowed('/v1/reports', 'https://shop.test'),
    await allowed('/v1/reports', 'https://other.test'),
    await allowed('/v1/admin/runs', 'https://shop.test'),
  ]).toEqual(['https://shop.test', null, null]);
  expect([
    await connect(server, { origin: 'https://shop.test' }),
    await connect(server, { origin: 'https://other.test' }),
  ]).toEqual([101, 403]);
});

test('models are compressed, cacheable for good by digest, and revalidated by ETag', async () => {
  const server = await newServer();
  const { headers } = await fetch(`${server.url}/v1/models/${(await server.status()).model}`);
  expect([headers.get('content-encoding'), headers.get('cache-control')]).toEqual([
    'gzip',
    'public, max-age=31536000, immutable',
  ]);
  const [again] = await once(
    request(`${server.url}/v1/model`, { headers: { 'if-none-match': headers.get('etag')! } }).end(),
    'response',
  );
  expect(again.resume().statusCode).toBe(304);
});

test('after every key is rotated, pinned devices follow and what was in flight still counts', async () => {
  const before = await newServer({ users: 100 });
  const status = await before.status();
  const [report, token] = [reportFor(status), before.token()];
  await before.close();
  for (const key of ['signing', 'signing', 'sealing', 'enrolment', 'admin'])
    await hushrecHere('rotate', before.folder, key);
  const after = await startServer(before.folder);
  expect(await after.status()).toSatisfy(
    ({ signingKey, sealingKey }) => signingKey !== status.signingKey && sealingKey !== status.sealingKey,
  );
  expect((await after.post(report, token)).status).toBe(202);
  expect((await (await newDevice(after, { privacy: { serverKey: status.signingKey } })).rec.sync()).outcome).toBe(
    'contributed',
  );
  expect(
    (await fetch(`${after.url}/v1/admin/overview`, { headers: { authorization: `Bearer ${before.admin}` } })).status,
  ).toBe(401);
  expect(statSync(join(before.folder, 'keys.json')).mode & 0o777).toBe(0o600);
});

test('keys are never overwritten, and are refused if others can read them', async () => {
  const { folder, config } = await newFolder();
  await expect(initFolder(folder, config, ITEMS)).rejects.toThrow('already exists');
  chmodSync(join(folder, 'keys.json'), 0o644);
  await expect(startServer(folder)).rejects.toThrow('chmod 600');
});

test.each([{ trust: 'none' }, { seed: 1 }, { allowedOrigins: ['https://shop.test/'] }])(
  'a deployment cannot be given %o',
  async (setting) => {
    await expect(newFolder(setting)).rejects.toThrow(Object.keys(setting)[0]);
  },
);

test('the environment overrides the config, and a bad value is named', async () => {
  const { folder } = await newFolder();
  const environment = {
    HUSHREC_ROUND_MIN_REPORTS: '7',
    HUSHREC_EVALUATE: 'true',
    HUSHREC_ALLOWED_ORIGINS: 'https://a.test, https://b.test',
  };
  expect(await readConfig(folder, environment)).toMatchObject({
    round: { minReports: 7, windowSeconds: 3600 },
    evaluate: true,
    allowedOrigins: ['https://a.test', 'https://b.test'],
  });
  await expect(readConfig(folder, { HUSHREC_LIMITS_SOCKETS: 'many' })).rejects.toThrow(
    'HUSHREC_LIMITS_SOCKETS (limits.sockets)',
  );
});

test('every route of the OpenAPI description exists', async () => {
  const server = await newServer();
  const { model } = await server.status();
  for (const [path, methods] of Object.entries((openApi() as any).paths).filter(
    ([name]) => !['/v1/events', '/v1/helper', '/admin'].includes(name),
  )) {
    const response = await server.asAdmin(
      path.replace('{digest}', model).replace('{run}', '1'),
      Object.keys(methods!)[0],
    );
    expect(await response.text(), path).not.toContain('no such route');
  }
});
