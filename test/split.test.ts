import { expect, test } from 'vitest';
import { concat, fromHex } from '@hushrec/shared/encoding';
import { seal } from '@hushrec/shared/internal/protocol/seal.js';
import { decodeShares } from '@hushrec/shared/protocol';
import { seededRandom } from '@hushrec/shared/testing';
import { eventually, newDevice, newFolder, newHelperFolder, reachRound, startServer } from './support/deployment.js';
import { reportFor } from './support/reports.js';

async function twoServers(leaderSettings = {}, helperSettings = {}) {
  const { folder, invitation } = await newHelperFolder(helperSettings);
  const helper = await startServer(folder);
  const leader = await startServer(
    (await newFolder({ trust: 'split', users: 2, helperUrl: helper.url, invitation, ...leaderSettings })).folder,
  );
  return { helper, leader, helperKey: invitation.helperKeys[0] };
}

test('reports are acknowledged while the helper is away, and count when it is back', async () => {
  const { helper, leader } = await twoServers();
  await helper.close();
  const status = await leader.status();
  for (const _ of [0, 1]) expect((await leader.post(reportFor(status))).status).toBe(202);
  await eventually(async () => (await leader.overview()).notice?.includes('cannot be reached'));
  expect((await leader.overview()).round).toMatchObject({ reports: 0, waitingForHelper: 2 });
  await startServer(helper.folder, Number(new URL(helper.url).port));
  await eventually(async () => (await leader.overview()).ledger[0]?.reports === 2);
});

test('a share that either server cannot open is in neither sum', async () => {
  const { helper, leader } = await twoServers();
  const status = await leader.status();
  expect((await leader.post(reportFor({ ...status, sealingKey: status.helperKeys[0] }))).status).toBe(400);
  expect((await leader.post(reportFor({ ...status, helperKeys: [status.sealingKey] }))).status).toBe(202);
  for (const _ of [0, 1]) await leader.post(reportFor(status));
  await eventually(async () => (await leader.overview()).refusals.some(({ cause }) => cause === 'helper-cannot-open'));
  await reachRound(leader);
  for (const server of [leader, helper])
    expect(await server.overview()).toMatchObject({ phase: 'finished', ledger: [{ reports: 2 }] });
});

test('a spoiled sum is charged and not published, and the operator is told', async () => {
  const { leader } = await twoServers();
  const status = await leader.status();
  const { context, sealed } = decodeShares(reportFor(status)).leader;
  const random = seededRandom('junk');
  await leader.post(
    concat(context, seal(random.bytes(sealed.length - 52), context, fromHex(status.sealingKey), random)),
  );
  await leader.post(reportFor(status));
  await reachRound(leader);
  expect(await leader.overview()).toMatchObject({
    phase: 'failed',
    notice: expect.stringContaining('honest devices'),
    ledger: { length: 1 },
  });
  expect((await leader.status()).model).toBe(status.model);
  expect(await (await leader.asAdmin('/metrics')).text()).toContain('hushrec_run_failed 1');
});

test("a round waits for the helper's minimum, and a leader does not start a plan that the helper would refuse", async () => {
  const { leader } = await twoServers({ users: 4, round: { minReports: 1, windowSeconds: 0 } }, { minReports: 3 });
  await expect(twoServers({}, { minReports: 3 })).rejects.toThrow('Raise users');
  for (const _ of [0, 1]) await leader.post(reportFor(await leader.status()));
  await eventually(async () => (await leader.overview()).notice?.includes('needs 3 reports'));
  await expect(twoServers({ epsilon: 5 })).rejects.toThrow('the helper allows 4');
});

test('a device needs the pinned helper, refuses central, and sends one size whatever its history', async () => {
  const { leader, helperKey } = await twoServers({ users: 9 });
  const privacy = { trust: 'split', helperKey };
  const [rich, empty] = [await newDevice(leader, { privacy }), await newDevice(leader, { privacy })];
  for (let i = 0; i < 12; i++) await rich.rec.rate(`sku-${i}`, 5);
  for (const { rec } of [rich, empty]) await rec.sync();
  expect(rich.posted[0].length).toBe(empty.posted[0].length);
  const codeFrom = async (server, pin) =>
    (await (await newDevice(server, { privacy: { ...privacy, helperKey: pin } })).rec.sync()).error?.code;
  expect(await codeFrom(leader, 'ab'.repeat(32))).toBe('untrusted-key');
  expect(await codeFrom(await startServer((await newFolder()).folder), helperKey)).toBe('weaker-trust');
});
