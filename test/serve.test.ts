import { once } from 'node:events';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import WebSocket from 'ws';
import { initFolder } from '../packages/aggregator/setup/folder.js';
import { ITEMS, newDevice, newFolder, newServer, postReport, startServer } from './support/deployment.js';

test('devices take a served plan to its end, across a restart, and then recommend offline', async () => {
  const { folder, plan } = await newFolder();
  let server = await startServer(folder);
  const viaCurrentServer = (address, init) => fetch(server.url + new URL(address).pathname, init);
  const devices = await Promise.all([0, 1, 2].map(() => newDevice(server.url, { fetch: viaCurrentServer })));
  await devices[0].rec.rate('sku-1', 5);
  for (let round = 0; round < plan.rounds.length; round++) {
    await server.reachRound(round);
    for (const { rec } of devices) {
      expect((await rec.sync()).outcome).toBe('contributed');
      if (round > 0) continue;
      await server.close();
      server = await startServer(folder);
    }
  }
  await server.reachRound(undefined);
  expect(await devices[0].rec.sync()).toEqual({ outcome: 'no-open-round', modelUpdated: true });
  await server.close();
  expect(
    devices[0].rec
      .recommend({ count: 99 })
      .map(({ item }) => item)
      .sort(),
  ).toEqual(
    ITEMS.map(({ id }) => id)
      .filter((id) => id !== 'sku-1')
      .sort(),
  );
  expect(devices[0].rec.budget().spent).toBeCloseTo(4, 4);
  // The devices with no history sent just as much as the one with some.
  expect(devices[1].posted.map(({ length }) => length)).toEqual(devices[0].posted.map(({ length }) => length));
});

test('a socket hears of the next round', async () => {
  const server = await newServer({ users: 1, epsilon: 100 });
  const socket = new WebSocket(`${server.url.replace('http', 'ws')}/v1/events`);
  await once(socket, 'open');
  const heard = once(socket, 'message');
  await (await newDevice(server.url, { privacy: { maxEpsilon: 100 } })).rec.sync();
  expect(JSON.parse((await heard)[0])).toMatchObject({ type: 'round-opened', round: 1 });
});

test('a repeated report counts once, and a changed one is refused as problem+json', async () => {
  const server = await newServer();
  const { rec, posted } = await newDevice(server.url);
  await rec.sync();
  const [report] = posted;
  expect(await (await postReport(server.url, report)).json()).toEqual({ status: 'duplicate' });
  const flip = (position: number) => report.with(position, report.at(position)! ^ 1);
  for (const [body, status] of [
    [flip(-1), 400],
    [flip(20), 400],
    [flip(1), 409],
    [report.subarray(0, 9), 400],
    [new Uint8Array(2 ** 21), 413],
  ] as const) {
    const response = await postReport(server.url, body);
    expect([response.status, response.headers.get('content-type')]).toEqual([
      status,
      'application/problem+json; charset=utf-8',
    ]);
  }
});

test('init keeps the keys to their owner and never overwrites them', async () => {
  const { folder, config } = await newFolder();
  expect(statSync(join(folder, 'keys.json')).mode & 0o777).toBe(0o600);
  await expect(initFolder(folder, config, ITEMS)).rejects.toThrow('already exists');
});

test.each([{ trust: 'none' }, { seed: 1 }])('a deployment cannot be given %o', async (setting) => {
  await expect(newFolder(setting)).rejects.toThrow(Object.keys(setting)[0]);
});
