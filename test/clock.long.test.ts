import { expect, test } from 'vitest';
import { clockContract, machineClock, problemsAt, YEAR } from './support/clock-contract.js';
import { newServer, reachRound, startServer } from './support/deployment.js';
import { reportFor } from './support/reports.js';
import { runningTime } from './support/sealing.js';

clockContract(async () => undefined);

test('a scheduled run is neither started nor refunded by a step, and starts once a period has run', async () => {
  const [set, pass] = [machineClock(), runningTime()];
  const first = await newServer({ users: 1 });
  for (let status = await first.status(); status.round; status = await first.status()) {
    await first.post(reportFor(status));
    await reachRound(first, status.round.index + 1 < status.plan.rounds.length ? status.round.index + 1 : undefined);
  }
  await first.close();
  set(YEAR);
  const server = await startServer(first.folder);
  expect([(await server.asAdmin('/v1/admin/runs', 'POST')).status, await problemsAt(server)]).toEqual([
    409,
    ['clock-step'],
  ]);
  set(-YEAR);
  pass(31 * 24);
  await expect.poll(async () => (await server.overview()).run, { timeout: 20_000 }).toBe(2);
});
