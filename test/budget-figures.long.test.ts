import { expect, test, vi } from 'vitest';
import { AccountBudget } from '@hushrec/aggregator/internal/rounds/live/account-budget.js';
import {
  changeConfig,
  eventually,
  newDevice,
  newFolder,
  newServer,
  reachRound,
  startServer,
} from './support/deployment.js';
import { answerOf, reviser } from './support/live-contract.js';
import { LIVE, liveServer, reachRun, storeOf } from './support/live.js';
import { finishRun, reportFor } from './support/reports.js';
import { passingDays } from './support/sealing.js';

const EAGER = { round: { minReports: 1, windowSeconds: 0 } };
const LOCAL = { trust: 'local', users: 1000 };
const near = (value: number) => expect.closeTo(value, 4);

async function metric(server, name: string) {
  const text = await (await server.asAdmin('/metrics')).text();
  return Number(new RegExp(`^hushrec_${name} (.*)$`, 'm').exec(text)?.[1]);
}

/** The overview's budget, with the metric beside it. */
const shown = async (server) => ({
  ...(await server.overview()).budget,
  metric: await metric(server, 'epsilon_spent'),
});

/** A device that has answered the open round. Cohorts are drawn by lot, so it may take several. */
async function answeringDevice(server, trust = 'local') {
  for (;;) {
    const { rec } = await newDevice(server, { privacy: { trust } });
    const { outcome, error } = await rec.sync();
    if (outcome === 'not-asked') continue;
    expect([outcome, error]).toEqual(['contributed', undefined]);
    return rec;
  }
}

async function restarted(server, changes: object) {
  await server.close();
  changeConfig(server.folder, changes);
  return startServer(server.folder);
}

const startRun = async (server) => (await server.asAdmin('/v1/admin/runs', 'POST')).status;

test.each([
  ['a plan that each device answers once', {}, 4],
  ['a plan with a central epsilon', { centralEpsilon: 1 }, 4],
  ['ldp-gd', { recipe: 'ldp-gd' }, 0.4],
  ['open enrolment', { enrolment: 'open' }, 4],
])('an open local round is spent before its release, and once only: %s', async (_, settings, spent) => {
  const server = await newServer({ ...LOCAL, ...settings });
  const rec = await answeringDevice(server);
  expect(rec.budget().spent).toEqual(near(spent));
  const expected = { spent: near(spent), left: near(4 - spent), metric: near(spent) };
  expect(await shown(server)).toMatchObject({ ...expected, unreleased: near(spent) });
  await server.asAdmin('/v1/admin/runs/1/abandon', 'POST');
  expect(await shown(server)).toMatchObject(expected);
  expect(await startRun(server)).toBe(409);
});

test('a local run that fails has cost what its devices spent', async () => {
  const server = await newServer({ ...LOCAL, recipe: 'ldp-gd' });
  const rec = await answeringDevice(server);
  await server.close();
  const { engine, runs } = await storeOf(server);
  // Without its memory the recipe cannot update the model.
  await engine.db
    .updateTable('runs')
    .set({ memory: Uint8Array.of(0) })
    .execute();
  await runs.freeze({ run: 1, round: 0 });
  const again = await startServer(server.folder);
  await eventually(async () => (await again.overview()).phase === 'failed');
  expect((await shown(again)).spent).toBe(rec.budget().spent);
});

test('a central round that is never released costs nothing on the server, though its devices keep the charge', async () => {
  const server = await newServer();
  const rec = await answeringDevice(server, 'central');
  await server.asAdmin('/v1/admin/runs/1/abandon', 'POST');
  expect(rec.budget().spent).toBeGreaterThan(0);
  expect([(await shown(server)).spent, await startRun(server)]).toEqual([0, 200]);
});

test('a local report that never arrived is within the figure', async () => {
  const server = await newServer({ ...LOCAL, recipe: 'ldp-gd' });
  const losing = (address, init) => (init?.body ? Promise.reject(new Error('lost')) : fetch(address, init));
  const { rec } = await newDevice(server, { privacy: { trust: 'local' }, fetch: losing });
  expect((await rec.sync()).error?.code).toBe('network');
  expect([rec.budget().spent, (await shown(server)).spent]).toEqual([near(0.4), near(0.4)]);
});

test('over two local runs and into the next period, the figure is what a device that answers everything has spent', async () => {
  const settings = { trust: 'local', recipe: 'ldp-gd', users: 2, epsilon: 2, budget: { epsilon: 4 } };
  const server = await newServer(settings);
  const { rec } = await newDevice(server, { privacy: { trust: 'local' }, token: () => server.token('ann') });
  for (const run of [1, 2]) {
    for (let round = 0; round < 10; round++) {
      await reachRound(server, round);
      expect((await rec.sync()).outcome).toBe('contributed');
      expect((await shown(server)).spent).toEqual(near(rec.budget().spent));
      await server.post(reportFor(await server.status()));
    }
    await reachRound(server);
    expect(await startRun(server)).toBe(run === 1 ? 200 : 409);
  }
  const skipDays = passingDays();
  skipDays(29.9);
  expect([rec.budget().spent, (await shown(server)).spent]).toEqual([near(4), near(4)]);
  skipDays(0.2);
  await reachRun(server, 3);
  expect([rec.budget().spent, (await rec.sync()).outcome]).toEqual([0, 'contributed']);
  expect([rec.budget().spent, (await shown(server)).spent]).toEqual([near(0.2), near(0.2)]);
});

test('a local round that stays open for more than a period stays spent', async () => {
  const server = await newServer(LOCAL);
  passingDays()(31);
  const rec = await answeringDevice(server);
  expect((await shown(server)).spent).toBe(rec.budget().spent);
});

test('after a change from central to local, the figure is finite, states its delta, and leaves nothing to start with', async () => {
  const before = await newServer({ users: 1, budget: { epsilon: 10 } });
  await finishRun(before);
  const server = await restarted(before, { trust: 'local' });
  expect(await shown(server)).toMatchObject({ spent: near(4), metric: near(4), delta: 1e-5, left: 0 });
  expect(await metric(server, 'epsilon_left')).toBe(0);
  expect(await startRun(server)).toBe(409);
});

test.each([
  ['central', 'local'],
  ['local', 'central'],
])('after a live change from %s to %s, an account that is refused has nothing left', async (from, trust) => {
  const before = await liveServer({ trust: from, budget: { epsilon: 10 } });
  await before.post(reviser(await before.status())({ weight: 4096 }), before.token('ann'));
  const server = await restarted(before, { trust });
  await reachRun(server, 2);
  const report = reviser(await server.status())({ weight: 4096 });
  expect(await answerOf(server.post(report, server.token('ann')))).toBe('account-spent');
  expect(await shown(server)).toMatchObject({ spent: near(4), delta: 1e-5, left: 0 });
});

test('a local run and a central one add up after going live', async () => {
  const first = await newServer({ trust: 'local', users: 1, budget: { epsilon: 10 } });
  await finishRun(first);
  const second = await restarted(first, { trust: 'central' });
  expect(await startRun(second)).toBe(200);
  await finishRun(second);
  const scheduled = (await shown(second)).spent;
  expect(scheduled).toBeGreaterThan(7.5);
  const server = await restarted(second, { users: undefined });
  expect(await shown(server)).toMatchObject({ spent: near(8), left: 0 });
});

test('scheduled rounds that only devices carry over are shown beside the figure', async () => {
  const before = await newServer(LOCAL);
  const rec = await answeringDevice(before);
  const server = await restarted(before, { users: undefined, budget: { carryOver: 'devices' } });
  await reachRun(server, 2);
  expect(await shown(server)).toMatchObject({ spent: 0, onDevicesOnly: rec.budget().spent });
});

test('after going back to a schedule, the figure says that it counts live rounds in full', async () => {
  const before = await liveServer({ trust: 'local', ...EAGER });
  await answeringDevice(before);
  await reachRun(before, 2);
  const server = await restarted(before, { users: 10 });
  await eventually(async () => (await server.overview()).phase === 'abandoned');
  expect(await shown(server)).toMatchObject({ spent: 8, left: 0, liveRounds: 2 });
  expect(await startRun(server)).toBe(409);
});

test('a run that began under a larger budget says how far it will go', async () => {
  const before = await newServer();
  expect(await shown(before)).not.toHaveProperty('afterRun');
  expect(await shown(await restarted(before, { epsilon: 1 }))).toMatchObject({ epsilon: 1, afterRun: near(4) });
});

test('under open enrolment, a scheduled figure is marked as that of one device', async () => {
  expect((await shown(await newServer({ enrolment: 'open' }))).perDevice).toBe(true);
  expect(await shown(await newServer())).not.toHaveProperty('perDevice');
});

test('a helper shows nothing left while live rounds would make it refuse a scheduled plan', async () => {
  const before = await liveServer({ trust: 'split', ...EAGER });
  await before.post(reviser(await before.status())());
  await reachRun(before, 2);
  expect(await shown(before.helper)).toMatchObject({ spent: 0, left: near(0), liveRounds: 1 });
  const server = await restarted(before, { users: 10, budget: { epsilon: 100 } });
  await eventually(async () => (await server.overview()).phase === 'abandoned');
  expect((await (await server.asAdmin('/v1/admin/runs', 'POST')).json()).detail).toContain('epsilon 4 for 30');
});

test('a live report is in the figure at once, however long the last survey of all accounts took', async () => {
  const server = await liveServer({ trust: 'local' });
  const budget = new AccountBudget(await storeOf(server), { epsilon: 4, delta: 0, periodDays: 30 });
  const clock = vi.spyOn(performance, 'now').mockReturnValueOnce(-1e9);
  const surveying = budget.standing();
  clock.mockRestore();
  expect((await surveying).spent).toBe(0);
  await answeringDevice(server);
  expect((await budget.standing()).spent).toBe(4);
});

test.each([
  ['scheduled local', LOCAL, 1],
  ['live local', { ...LIVE, trust: 'local' }, 1],
  ['scheduled central', {}, 0],
])("an account's second report is counted if the operator could learn from it: %s", async (_, settings, count) => {
  const server = await startServer((await newFolder(settings)).folder);
  const status = await server.status();
  const report = () => (status.plan.enough ? reviser(status)({ weight: 4096 }) : reportFor(status));
  const [first, token] = [report(), server.token()];
  for (const [body, answer] of [
    [first, 'accepted'],
    [first, 'duplicate'],
    [report(), 'account-answered'],
  ] as const)
    expect(await answerOf(server.post(body, token))).toBe(answer);
  await expect
    .poll(async () => (await server.overview()).refusals, { timeout: 20_000 })
    .toEqual([{ cause: 'account-answered', count: 1 }]);
  expect([(await shown(server)).extraLocalReports, await metric(server, 'extra_local_reports')]).toEqual([
    count,
    count,
  ]);
});
