import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Libsql from 'libsql';
import { expect, onTestFinished, test, vi } from 'vitest';
import { mintToken } from '@hushrec/aggregator';
import { healthSchema } from '@hushrec/aggregator/internal/monitoring/health-schema.js';
import { WriteWatch } from '@hushrec/aggregator/internal/store/write-watch.js';
import { DiskFullError } from '@hushrec/aggregator/internal/disk-full.js';
import { Thread } from '@hushrec/aggregator/internal/thread.js';
import { serve } from '@hushrec/aggregator/server';
import { changeConfig, clientOf, eventually, newDevice, newFolder, startServer } from './support/deployment.js';
import { LIVE, liveServer, reachRun, SHOP, storeOf } from './support/live.js';

const SHOP_ORIGIN = 'https://shop.example';
const healthOf = async (server) => healthSchema.parse(await (await server.asAdmin('/v1/admin/health')).json());
const faultsOf = async (server) => (await healthOf(server)).problems.filter(({ kind }) => kind !== 'setup');
const ask = (server, path: string, headers = {}, method = 'GET') => fetch(server.url + path, { method, headers });
const stop = (kind: string, what: RegExp) => [{ kind, severity: 'stops-visitors', what: expect.stringMatching(what) }];

async function report(server, ...items: string[]) {
  const { rec } = await newDevice(server, { privacy: server.privacy });
  for (const item of items) await rec.click(item);
  expect((await rec.sync()).outcome).toBe('contributed');
}

/** Changes the file that the remedy names, and restarts. */
async function follow(server, { remedy }, changes: object) {
  const [setting] = Object.keys(changes);
  expect(remedy).toMatch(new RegExp(`${setting}\\S* in ${join(server.folder, 'hushrec.json')}.* restart the server`));
  changeConfig(server.folder, changes);
  await server.close();
  return startServer(server.folder);
}

test('the steps of setting up tick themselves and stay ticked, and trending follows the catalogue', async () => {
  const first = await liveServer(
    {
      epsilon: 3000,
      allowedOrigins: [SHOP_ORIGIN],
      round: { minReports: 3, windowSeconds: 0 },
    },
    [...SHOP, ...Array.from({ length: 24 }, (_, k) => ({ ...SHOP[1], id: `more-${k}` }))],
  );
  await ask(first, '/v1/round');
  const fresh = await healthOf(first);
  expect(fresh.problems).toMatchObject([
    { kind: 'setup', what: expect.stringContaining('waiting for the first visitor') },
  ]);
  expect(fresh.setup).toMatchObject({ catalogue: { isDone: true, items: 30 }, snippetSeen: { isDone: false } });
  expect(fresh.setup.snippet).toContain(`src="${first.url}/hushrec.js"`);
  await ask(first, '/v1/round', { origin: SHOP_ORIGIN });
  expect((await healthOf(first)).setup).toMatchObject({
    snippetSeen: { origin: SHOP_ORIGIN },
    firstReport: { isDone: false },
  });
  for (let k = 0; k < 3; k++) await report(first, 'sku-0', 'sku-2', 'sku-4');
  await reachRun(first, 2);
  const { setup, problems, traffic } = await healthOf(first);
  expect([setup.firstRelease.at > 0, problems, traffic.days.reduce((sum, day) => sum + day.reports, 0)]).toEqual([
    true,
    [],
    3,
  ]);
  const { ledger, budget } = await first.overview();
  expect(ledger[0].spent).toBe(budget.spent);

  await first.close();
  const server = await startServer(first.folder);
  expect((await healthOf(server)).setup).toEqual({ ...setup, snippet: expect.any(String) });
  const send = (method, path, body?) =>
    fetch(`${server.url}/v1/admin/${path}`, {
      method,
      headers: { authorization: `Bearer ${server.admin}`, 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
  for (const [change, titles] of [
    [() => send('PATCH', 'items/sku-0', { title: 'Pot' }), ['Desk lamp', 'Garden spade', 'Pot']],
    [() => send('DELETE', 'items/sku-2'), ['Desk lamp', 'Pot']],
    [() => send('PUT', 'rules/out', { action: 'hide', tags: ['home'] }), ['Pot']],
    [() => send('PATCH', 'items/sku-0', { available: false }), []],
  ] as const) {
    expect((await change()).ok).toBe(true);
    const { trending, rounds } = await healthOf(server);
    for (const list of [trending, rounds[0].trending]) expect(list.map(({ title }) => title).sort()).toEqual(titles);
  }

  // An earlier release stored no steps.
  await server.close();
  await (await storeOf(server)).engine.db.deleteFrom('milestones').execute();
  const upgraded = await healthOf(await startServer(server.folder));
  const done = { isDone: true };
  expect(upgraded).toMatchObject({ problems: [], setup: { snippetSeen: done, firstReport: done, firstRelease: done } });
});

test.each([
  ['GET', '/v1/round'],
  ['OPTIONS', '/v1/reports'],
])('one %s %s from a refused origin is raised and counted, and the remedy ends it', async (method, path) => {
  const server = await liveServer();
  await ask(server, path, { origin: SHOP_ORIGIN }, method);
  const faults = await faultsOf(server);
  expect(faults).toMatchObject(stop('refused-origin', /pages at https:\/\/shop.example may not/));
  expect(await (await server.asAdmin('/metrics')).text()).toContain('{cause="origin-not-allowed"} 1');
  const mended = await follow(server, faults[0], { allowedOrigins: [/add "(.*?)"/.exec(faults[0].remedy)[1]] });
  const answer = await ask(mended, path, { origin: SHOP_ORIGIN }, method);
  expect([answer.headers.get('access-control-allow-origin'), await faultsOf(mended)]).toEqual([SHOP_ORIGIN, []]);
});

test("the server's own pages are no refusal behind a proxy, and only a few valid origins are shown", async () => {
  const server = await liveServer();
  const authorization = `Bearer ${server.token()}`;
  for (const headers of [
    { origin: SHOP_ORIGIN, 'x-forwarded-host': 'shop.example' },
    { origin: SHOP_ORIGIN, 'sec-fetch-site': 'same-origin' },
    { referer: `${SHOP_ORIGIN}/tea` },
    { origin: SHOP_ORIGIN },
  ])
    await ask(server, '/v1/budget', { ...headers, authorization });
  expect(await (await server.asAdmin('/metrics')).text()).not.toContain('origin-not-allowed');
  const origins = [
    'https://<b>"x',
    `https://${'w'.repeat(5000)}`,
    'null',
    ...[...'abcdef'].map((name) => `https://${name}.example`),
  ];
  for (const origin of origins) await ask(server, '/v1/round', { origin });
  expect(await faultsOf(server)).toMatchObject(
    stop('refused-origin', /at https:..a.example and https:..b.example and https:..c.example may not/),
  );
});

test('each fault of a token is told apart, a wrong admin secret is none of them, and one good token ends it', async () => {
  const server = await liveServer();
  const wrong = await ask(server, '/v1/admin/health', { authorization: 'Bearer wrong' });
  expect([(await wrong.json()).detail, await faultsOf(server)]).toEqual([
    expect.stringContaining('admin secret is wrong'),
    [],
  ]);
  const mintedIn = (hours: number) => {
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + hours * 3_600_000 });
    const token = server.token();
    vi.useRealTimers();
    return token;
  };
  for (const [token, words] of [
    ['', /send no token/],
    ['<html>', /is not one/],
    [mintToken({ secret: 'ab'.repeat(32), account: 'ann' }), /another secret/],
    [mintedIn(-2), /have expired/],
    [mintedIn(48), /not valid yet/],
  ] as const) {
    for (let k = 0; k < 3; k++) await ask(server, '/v1/budget', token ? { authorization: `Bearer ${token}` } : {});
    expect(await faultsOf(server)).toMatchObject(stop('refused-token', words));
    await ask(server, '/v1/budget', { authorization: `Bearer ${server.token()}` });
    expect(await faultsOf(server)).toEqual([]);
  }
  await ask(server, '/v1/budget');
  expect(await faultsOf(server)).toEqual([]);
});

test('a limit that everyone behind a proxy shares is raised, does not lock the operator out, and ends with proxyHops', async () => {
  const server = await liveServer({ limits: { requestsPerMinute: 3 } });
  const visits = async (to) => {
    const statuses = [];
    for (let k = 1; k <= 4; k++)
      statuses.push((await ask(to, '/v1/round', { 'x-forwarded-for': `192.0.2.${k}` })).status);
    return statuses.at(-1);
  };
  expect(await visits(server)).toBe(429);
  const faults = await faultsOf(server);
  expect(faults).toMatchObject(stop('rate-limited', /one address/));
  const mended = await follow(server, faults[0], { proxyHops: 1 });
  expect([await visits(mended), await faultsOf(mended)]).toEqual([200, []]);
});

test('a broken catalogue is named with its error until it is corrected', async () => {
  const server = await liveServer();
  const path = join(server.folder, 'catalogue.json');
  const good = readFileSync(path, 'utf8');
  writeFileSync(path, good.slice(0, -20));
  const { problems, setup } = await healthOf(server);
  expect(problems[0]).toMatchObject({
    kind: 'broken-catalogue',
    what: expect.stringContaining(`${path} is not valid JSON`),
  });
  expect(setup.catalogue.isDone).toBe(false);
  writeFileSync(path, good);
  await expect.poll(() => faultsOf(server)).toEqual([]);
});

test('a helper that is down is raised before any report needs it, until it is back', async () => {
  const server = await liveServer({ trust: 'split' });
  expect(await faultsOf(server)).toEqual([]);
  await server.helper.close();
  expect(await faultsOf(server)).toMatchObject([
    { kind: 'helper-down', what: expect.stringContaining(server.helper.url) },
  ]);
  await startServer(server.helper.folder, Number(new URL(server.helper.url).port));
  await expect.poll(() => faultsOf(server)).toEqual([]);
});

test('a helper that refuses the next round is raised with its reason, until it allows the round', async () => {
  const server = await liveServer({ trust: 'split', round: { minReports: 1, windowSeconds: 0 } });
  const { folder, url } = server.helper;
  const restart = async (helper, epsilon: number) => {
    await helper.close();
    changeConfig(folder, { epsilon });
    return startServer(folder, Number(new URL(url).port));
  };
  const strict = await restart(server.helper, 1);
  await report(server, 'sku-0');
  await expect.poll(() => faultsOf(server)).toMatchObject(stop('helper-down', /the helper allows 1\b/));
  await restart(strict, 4);
  await reachRun(server, 2);
  expect((await faultsOf(server)).filter(({ kind }) => kind === 'helper-down')).toEqual([]);
});

test('a held budget and a full disk are raised', async () => {
  const server = await liveServer();
  const { engine, clock } = await storeOf(server);
  await engine.db.updateTable('site').set({ restored_at: clock.now() }).execute();
  expect(await faultsOf(server)).toMatchObject(stop('budget-held', /after a restore. That lasts until 20/));
  await engine.db.updateTable('site').set({ restored_at: null }).execute();
  const full = vi.spyOn(WriteWatch.prototype, 'confirm').mockRejectedValue(new DiskFullError('hushrec.db'));
  expect(await faultsOf(server)).toMatchObject(stop('disk-full', /holds hushrec.db is full/));
  full.mockRestore();
  expect(await faultsOf(server)).toEqual([]);
});

test('while the database is locked, health, readiness and the metrics all answer and say so', async () => {
  const server = await liveServer();
  await healthOf(server);
  const other = new Libsql(join(server.folder, 'hushrec.db'));
  await eventually(() =>
    Promise.resolve()
      .then(() => other.exec('begin immediate'))
      .then(
        () => true,
        () => false,
      ),
  );
  const reporting = report(server, 'sku-0');
  await new Promise((resolve) => setTimeout(resolve, 300));
  const [health, ready, metrics] = await Promise.all([
    healthOf(server),
    ask(server, '/readyz'),
    server.asAdmin('/metrics'),
  ]);
  other.exec('rollback');
  other.close();
  expect(health).toMatchObject({
    problems: stop('stalled', /no answer from its database/),
    setup: { catalogue: { items: 6 } },
  });
  expect([ready.status, await metrics.text()]).toEqual([503, expect.stringContaining('hushrec_visitors_stopped 1')]);
  await reporting;
  // Through another connection, which sees only what has been committed.
  expect((await (await storeOf(server)).liveReports.totals(1)).reports).toBe(1);
  expect(await faultsOf(server)).toEqual([]);
});

test('a thread that never opens a report makes the server unready', async () => {
  const { folder } = await newFolder(LIVE, SHOP);
  const running = await serve(folder, { port: 0 });
  onTestFinished(() => running.close());
  const server = await clientOf(running.url, folder);
  const waited = vi.spyOn(Thread.prototype, 'waitedMilliseconds').mockReturnValue(6000);
  expect(await faultsOf(server)).toMatchObject(stop('stalled', /opens reports has not advanced for 6 seconds/));
  expect((await ask(server, '/readyz')).status).toBe(503);
  waited.mockRestore();
  expect([(await ask(server, '/readyz')).status, await faultsOf(server)]).toEqual([200, []]);
});
