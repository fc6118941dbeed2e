import { expect, test } from 'vitest';
import { changeConfig, eventually, startServer } from './support/deployment.js';
import { answerOf, reviser } from './support/live-contract.js';
import { liveServer, reachRun, storeOf } from './support/live.js';
import { opensWith } from './support/sealing.js';
import { expectWindowsToSurviveKills } from './support/window-buckets.js';
import { ageRound, closeWindow, endWait, windowContract } from './support/window-contract.js';

const EAGER = { round: { windowSeconds: 0 } };

windowContract(async () => undefined);

test('under split, windows count every report once, through kills', () => expectWindowsToSurviveKills('split'));

test('a window with too few reports for the helper waits for more, and a late one is dropped', async () => {
  const first = await liveServer({ trust: 'split', ...EAGER });
  await first.helper!.close();
  changeConfig(first.helper!.folder, { minReports: 2 });
  const helper = await startServer(first.helper!.folder, Number(new URL(first.helper!.url).port));
  const [status, store] = [await first.status(), await storeOf(first)];
  const send = () => answerOf(first.post(reviser(status)()));
  await send();
  await closeWindow(store, 1);
  await eventually(async () => !(await store.windows.of(1)).closed);
  await ageRound(store, 1);
  await eventually(async () => (await first.overview()).notice?.includes('needs 2 reports'));
  await send();
  await reachRun(first, 2);
  expect(await send()).toBe('accepted');
  await endWait(store, 1);
  await eventually(async () => !(await store.windows.of(1)).last);
  for (const either of [first, helper]) expect((await either.overview()).ledger).toMatchObject([{ reports: 2 }]);
  expect((await first.overview()).runs).toMatchObject([{ phase: 'open' }, { phase: 'finished' }]);
});

test("the next round's first release ends the late window, and the old round's key goes with it", async () => {
  const server = await liveServer(EAGER);
  const [status, store] = [await server.status(), await storeOf(server)];
  await server.post(reviser(status)());
  await ageRound(store, 1);
  await reachRun(server, 2);
  const late = reviser(status)();
  expect([await answerOf(server.post(late)), await opensWith(late, server.folder)]).toEqual(['accepted', true]);
  await server.post(reviser(await server.status())());
  await closeWindow(store, 2);
  await eventually(async () => (await server.overview()).ledger.length === 2);
  expect((await server.overview()).ledger).toMatchObject([{ reports: 1 }, { reports: 2 }]);
  await eventually(async () => !(await opensWith(late, server.folder)));
});

test('a local round that is abandoned after a window has one ledger entry', async () => {
  const server = await liveServer({ trust: 'local', ...EAGER });
  const store = await storeOf(server);
  await server.post(reviser(await server.status())({ weight: 4096 }));
  await closeWindow(store, 1);
  await eventually(async () => (await server.overview()).ledger.length);
  expect((await server.asAdmin('/v1/admin/runs/1/abandon', 'POST')).status).toBe(200);
  expect((await server.overview()).ledger).toMatchObject([{ run: 1, reports: 1, runEpsilon: 4 }]);
});
