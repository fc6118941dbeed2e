import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { RECIPES } from '@hushrec/shared/training';
import { measure } from '@hushrec/simulator/internal/simulate.js';
import { syntheticDataset } from '@hushrec/simulator/synthetic';
import { hushrecHere } from './support/command.js';
import {
  changeConfig,
  eventually,
  ITEMS,
  newDevice,
  newFolder,
  newServer,
  reachRound,
  startServer,
} from './support/deployment.js';
import { modelOf } from './support/live.js';
import { finishRun, reportFor } from './support/reports.js';
import { passingDays } from './support/sealing.js';

test('devices take a served plan to its end, across restarts, and then recommend offline', async () => {
  const { folder, plan } = await newFolder();
  let server = await startServer(folder);
  const viaCurrentServer = (address, init) => fetch(server.url + new URL(address).pathname, init);
  const devices = await Promise.all([0, 1, 2].map(() => newDevice(server, { fetch: viaCurrentServer })));
  await devices[0].rec.rate('sku-1', 5);
  for (let round = 0; round < plan.rounds.length; round++) {
    await reachRound(server, round);
    for (const { rec } of devices) {
      expect((await rec.sync()).outcome).toBe('contributed');
      if (round > 0) continue;
      await server.close();
      server = await startServer(folder);
    }
  }
  await reachRound(server);
  expect(await devices[0].rec.sync()).toEqual({ outcome: 'no-open-round', modelUpdated: true });
  expect((await server.overview()).budget.spent).toBeCloseTo(4, 4);
  await server.close();
  const recommended = devices[0].rec.recommend({ count: 99 }).map(({ item }) => item);
  expect(recommended.sort()).toEqual(
    ITEMS.map(({ id }) => id)
      .filter((id) => id !== 'sku-1')
      .sort(),
  );
  expect(devices[0].rec.budget().spent).toBeCloseTo(4, 4);
  // The devices with no history sent just as much as the one with some.
  expect(devices[1].posted.map(({ length }) => length)).toEqual(devices[0].posted.map(({ length }) => length));
});

test('a round needs both its minimum and its window, and a late device catches up', async () => {
  const { folder } = await newFolder({ users: 100, round: { minReports: 2, windowSeconds: 0 } });
  let server = await startServer(folder);
  const first = await server.status();
  await server.post(reportFor(first));
  await sleep(600);
  expect(await server.overview()).toMatchObject({ round: { index: 0, reports: 1 }, ledger: [] });
  await server.post(reportFor(first));
  await reachRound(server, 1);
  expect((await server.post(reportFor(first))).status).toBe(409);

  await server.close();
  changeConfig(folder, { round: { minReports: 2, windowSeconds: 3600 } });
  server = await startServer(folder);
  for (const _ of [1, 2]) expect((await (await newDevice(server)).rec.sync()).outcome).toBe('contributed');
  await sleep(600);
  expect((await server.overview()).round).toMatchObject({ index: 1, reports: 2 });
});

test('runs repeat with the new catalogue until the budget is spent, say so, and go on when it lapses', async () => {
  const server = await newServer({ users: 1, everyDays: 0, budget: { epsilon: 6.5 } });
  const items = join(server.folder, 'items.txt');
  writeFileSync(items, 'id\nnew-1\nnew-2\n');
  await hushrecHere('catalogue', server.folder, '--items', items);
  await finishRun(server);
  await eventually(async () => (await server.overview()).run === 2);
  const { rec } = await newDevice(server, { privacy: { trust: 'local' } });
  await rec.sync();
  const fallbacks = () => rec.recommend({ count: 99 }).map(({ fallback }) => fallback);
  expect([(await modelOf(server)).items.length, fallbacks()]).toEqual([ITEMS.length, [true, true]]);
  await finishRun(server);
  await rec.sync();
  expect(fallbacks()).toEqual([false, false]);

  await eventually(async () => /is spent. The next run can start at 2/.test((await server.overview()).notice));
  expect((await server.asAdmin('/v1/admin/runs', 'POST')).status).toBe(409);
  await server.asAdmin('/v1/admin/runs/1/publish', 'POST');
  await rec.sync();
  expect([(await modelOf(server)).items.length, fallbacks()]).toEqual([ITEMS.length, [true, true]]);

  passingDays()(31);
  await eventually(async () => (await server.overview()).run === 3);
});

test('a model that is not finite is never published, and its round is still charged', async () => {
  const server = await newServer({ users: 1 });
  const before = await server.status();
  const update = vi.spyOn(RECIPES.auto, 'update');
  update.mockImplementation((_, { model, memory }) => ({
    memory,
    model: { ...model, offsets: model.offsets.map(() => NaN) },
  }));
  onTestFinished(() => void vi.restoreAllMocks());
  await finishRun(server);
  expect(await server.overview()).toMatchObject({
    phase: 'failed',
    notice: expect.stringContaining('not finite'),
    ledger: [{ round: 0 }],
  });
  expect(await server.status()).toMatchObject({ round: null, model: before.model });
});

test.each([
  ['central', 4],
  ['local', 8],
] as const)('under %s, the charged quality round reports an error near the true one', async (trust, epsilon) => {
  const update = vi.spyOn(RECIPES.auto, 'update');
  onTestFinished(() => update.mockRestore());
  const dataset = syntheticDataset({ users: 4000, items: 60, meanEvents: 20, feedback: 'ratings', seed: 1 });
  const settings = {
    trust,
    epsilon,
    delta: 1e-5,
    recipe: 'auto',
    participation: 1,
    transport: 'memory',
    seed: 1,
    evaluate: true,
  } as const;
  const { metrics, privacy } = (await measure(dataset, settings)).measurement;
  const { rmse, hitRate } = update.mock.results.at(-1)!.value.quality;
  expect(Math.abs(rmse.value - metrics.rmse!)).toBeLessThan(0.1 + 3 * rmse.noise);
  expect(rmse.noise).toBeGreaterThan(0);
  expect(hitRate.value).toBeGreaterThan(0.5);
  expect(privacy.epsilon).toBeCloseTo(epsilon, 4);
});

test('the backup and restore commands bring a lost database back, with the budget held', async () => {
  const server = await newServer({ users: 1, everyDays: 0, budget: { epsilon: 4 } });
  await finishRun(server);
  const { model } = await server.status();
  const file = join(server.folder, 'backup.db');
  expect((await hushrecHere('backup', server.folder, file)).code).toBe(0);
  const { folder } = await newFolder({ everyDays: 0, budget: { epsilon: 100 } });
  expect((await hushrecHere('restore', folder, join(folder, 'hushrec.json'))).stderr).toContain('Cannot open');
  expect((await hushrecHere('restore', folder, file)).stdout).toContain('counts as spent for 30 days');
  const restored = await startServer(folder);
  await eventually(async () => (await restored.overview()).notice.includes('after a restore'));
  expect((await restored.status()).model).toBe(model);
});
