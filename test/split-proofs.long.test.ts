import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { native } from '@hushrec/aggregator';
import { unseal } from '@hushrec/aggregator/internal/native-crypto.js';
import { firstLivePlan } from '@hushrec/aggregator/internal/rounds/publishing.js';
import { Refusal } from '@hushrec/aggregator/internal/rounds/refusal.js';
import { addToRoll } from '@hushrec/aggregator/internal/split/api.js';
import { Helper } from '@hushrec/aggregator/internal/split/helper.js';
import { verificationOf } from '@hushrec/aggregator/internal/split/verification.js';
import { remoteHelper } from '@hushrec/aggregator/server';
import { fromHex, toHex } from '@hushrec/shared/encoding';
import { emptyTally, FULL_WEIGHT, mergeTally, modulusOf } from '@hushrec/shared/privacy';
import { isProven, portableCiphers, prepareAsHelper, prepareAsLeader } from '@hushrec/shared/proof';
import {
  decodeReport,
  decodeShares,
  makePlan,
  type Plan,
  planIdOf,
  reportBytes,
  sealReport,
} from '@hushrec/shared/protocol';
import { deviation, seededRandom } from '@hushrec/shared/testing';
import { hushrecHere, ROOT } from './support/command.js';
import {
  changeConfig,
  eventually,
  ITEMS,
  newDevice,
  newFolder,
  newHelperFolder,
  scratchFolder,
  startServer,
} from './support/deployment.js';
import { answerOf, reviser } from './support/live-contract.js';
import { LIVE, liveServer, reachRun } from './support/live.js';
import { spawnServer } from './support/processes.js';
import { reportFor } from './support/reports.js';
import fc from 'fast-check';

const SETTINGS: any = { ...LIVE, recipe: 'auto', trust: 'split', epsilon: 4, delta: 1e-5, proofs: true };
const scheduledPlan = (proofs = true) => makePlan({ ...SETTINGS, users: 10, proofs }, ITEMS, 'seed');
const base64 = (bytes: Uint8Array) => Buffer.from(bytes).toString('base64');

/** A real helper, and the test in the leader's place. */
async function helperToLieTo(plan: Plan = scheduledPlan()) {
  const { folder, invitation } = await newHelperFolder({ minReports: 1 });
  const own = native.keyPair(randomBytes(32));
  const status = { plan, round: { index: 0 }, sealingKey: toHex(own.publicKey), helperKeys: invitation.helperKeys };
  let server = await startServer(folder);
  const api = () => remoteHelper(server.url, invitation.secret);
  const key = randomBytes(32);

  /** What the leader would send of a report, after `change` to the helper's part. */
  function prepared(report: Uint8Array, change?: (part: Uint8Array) => unknown) {
    const { leader } = decodeShares(report);
    const share = unseal(leader, [own])!.subarray(decodeReport(report).live ? 32 : 0);
    const part = Uint8Array.from(leader.context);
    change?.(part);
    const { message, cells } = prepareAsLeader(verificationOf(plan.rounds[0], part, key), share, native.ciphers)!;
    return { part: base64(part), message: base64(message), cells };
  }
  function release(reports: Uint8Array[]) {
    const roll = new Float64Array(5);
    for (const report of reports)
      addToRoll(base64(decodeShares(report).leader.context), roll, modulusOf(plan.rounds[0]));
    const closing = plan.windows && ({ window: 0, stage: 'end' } as const);
    return api().release({ plan, round: 0, reports: reports.length, roll, closing });
  }
  return {
    folder,
    status,
    api,
    prepared,
    release,
    verify: async (...reports) =>
      (
        await api().verify({
          plan,
          round: 0,
          verifyKey: toHex(key),
          reports: reports.map(({ part, message }) => ({ part, message })),
        })
      ).outcomes,
    restart: async () => void (server = await server.close().then(() => startServer(folder))),
  };
}

test('a report has one verdict, whatever is sent of it later and after a restart', async () => {
  const { status, prepared, verify, release, restart } = await helperToLieTo();
  const reports = [reportFor(status), reportFor(status)];
  const [good, probed] = reports.map((report) => prepared(report));
  const wrong = ({ part }) => ({ part, message: base64(randomBytes(9)) });
  expect(await verify(good, good, wrong(probed), probed)).toEqual(['accepted', 'repeated', 'invalid', 'invalid']);
  await restart();
  expect(await verify(wrong(good), probed)).toEqual(['repeated', 'invalid']);
  await expect(release(reports)).rejects.toThrow('different sets');
  await release([reports[0]]);
});

test('a report that the helper holds is still acknowledged when its key has been retired', async () => {
  const { status, folder, prepared, verify, restart } = await helperToLieTo();
  const [held, late] = [prepared(reportFor(status)), prepared(reportFor(status))];
  await verify(held);
  for (let rotation = 0; rotation < 2; rotation++) await hushrecHere('rotate', folder, 'sealing');
  await restart();
  expect(await verify(held, late)).toEqual(['repeated', 'refused']);
});

test('the helper counts nothing that it has not verified itself', async () => {
  const { status, api, prepared, verify, release } = await helperToLieTo();
  const { plan } = status;
  const [bad, good] = [reportFor(status, 0, undefined, 'a huge cell'), reportFor(status)];
  await expect(api().shares({ plan, round: 0, parts: [prepared(bad).part] })).rejects.toThrow('without a proof');
  expect(await verify({ ...prepared(bad), message: prepared(good).message })).toEqual(['invalid']);
  const header = { planId: planIdOf(plan), round: 0, reportId: randomBytes(16) };
  const keys = { leader: status.sealingKey, helper: status.helperKeys[0] };
  const unproven = sealReport(plan, header, new Uint8Array(2 ** 16), keys, seededRandom(''), native);
  expect(await verify({ part: base64(decodeShares(unproven).leader.context), message: '' })).toEqual(['refused']);
  await expect(release([bad])).rejects.toThrow('has 0 reports');
  const request = { plan: scheduledPlan(false), round: 0, verifyKey: '0'.repeat(64), reports: [] };
  await expect(api().verify(request)).rejects.toThrow('takes no proofs');
  const unknown = { ...plan, rounds: plan.rounds.map((round) => ({ ...round, proof: 'later' })) };
  await expect(api().check({ plan: unknown })).rejects.toThrow('does not know the proof');
});

test("a leader that changes a report's weight or joint randomness gets no verdict, and of revisions one counts", async () => {
  const { status, prepared, verify, release } = await helperToLieTo({
    ...firstLivePlan(SETTINGS, ITEMS),
    createdAt: 1,
  });
  const revise = reviser(status);
  const report = revise();
  const [weight, publicShare] = [51, 59];
  const changed = [weight, publicShare, publicShare + 64].map((place) =>
    prepared(report, (part) => (part[place] ^= 1)),
  );
  expect(await verify(...changed)).toEqual(['refused', 'refused', 'refused']);
  expect(await verify(prepared(reviser(status)({ weight: FULL_WEIGHT + 1, norm: 1 })))).toEqual(['refused']);
  const revision = revise({ revision: 1 });
  expect([await verify(prepared(report)), await verify(prepared(revision))]).toEqual([['accepted'], ['repeated']]);
  await expect(release([revision])).rejects.toThrow('different sets');
});

test('the helper adds the whole noise, in the units of a proven sum', async () => {
  const plan = makePlan(
    { ...SETTINGS, users: 1e5 },
    Array.from({ length: 3000 }, (_, i) => ({ id: `${i}` })),
    'seed',
  );
  const { status, prepared, verify, release } = await helperToLieTo(plan);
  const report = reportFor(status);
  const own = prepared(report);
  await verify(own);
  const [{ rows, sigma }] = plan.rounds[0].queries;
  const { noisy } = await release([report]);
  const modulus = modulusOf(plan.rounds[0]);
  const noise = noisy
    .subarray(1, rows)
    .map((cell, i) => ((cell + own.cells[i + 1] + 2.5 * modulus) % modulus) - modulus / 2);
  expect(noisy).toHaveLength(emptyTally('split', plan.rounds[0]).length);
  expect(deviation(noise) / (sigma / 2048)).toBeGreaterThan(0.9);
  expect(deviation(noise) / (sigma / 2048)).toBeLessThan(1.1);
});

test("Node's ciphers give the bytes of the portable ones, across a carry of the whole counter too", () => {
  const block = fc.oneof(fc.uint8Array({ minLength: 16, maxLength: 16 }), fc.constant(new Uint8Array(16).fill(255, 3)));
  fc.assert(
    fc.property(block, block, fc.nat(100), (key, counter, length) => {
      const [ours, theirs] = [native.ciphers, portableCiphers].map((ciphers) =>
        [ciphers.aes128Ctr(key, counter, length), ciphers.hmacSha256(key, [counter, key])].map(toHex),
      );
      expect(ours).toEqual(theirs);
    }),
  );
});

test('a live deployment without proofs warns, and takes them up when its config says so', async () => {
  const before = await liveServer({ trust: 'split', proofs: undefined });
  const old = reviser(await before.status())();
  expect(await answerOf(before.post(old))).toBe('accepted');
  await before.close();
  const warned = await spawnServer(before.folder);
  await warned.stop('SIGTERM');
  expect(warned.output()).toContain('set \\"proofs\\": true');

  changeConfig(before.folder, { proofs: true });
  const after = await spawnServer(before.folder);
  await reachRun(after, 2);
  const status = await after.status();
  expect([(await after.overview()).ledger, status.plan.rounds[0].proof]).toMatchObject([[{ reports: 1 }], 'pine40']);
  const header = {
    planId: planIdOf(status.plan),
    round: 0,
    reportId: randomBytes(16),
    live: { weight: 9, revision: 0 },
  };
  const keys = { leader: status.sealingKey, helper: status.helperKeys[0] };
  const unproven = sealReport(status.plan, header, new Uint8Array(2 ** 16), keys, seededRandom(''), native);
  expect(await answerOf(after.post(unproven))).toBe('proof-missing');
  const { rec } = await newDevice(after, { privacy: before.privacy });
  expect(await rec.sync()).toMatchObject({ outcome: 'contributed' });
  expect(after.output()).not.toContain('no proof');
});

test("turning proofs on loses no report of a round that is short of the helper's minimum", async () => {
  const { folder, invitation } = await newHelperFolder({ minReports: 2 });
  const helperUrl = (await startServer(folder)).url;
  const before = await startServer((await newFolder({ ...LIVE, trust: 'split', helperUrl, invitation })).folder);
  const status = await before.status();
  await before.post(reviser(status)());
  await before.close();
  changeConfig(before.folder, { proofs: true });
  const after = await startServer(before.folder);
  await eventually(async () => JSON.stringify(await after.overview()).includes('needs 2 reports'));
  expect(await answerOf(after.post(reviser(status)()))).toBe('accepted');
  await reachRun(after, 2);
  expect([(await after.overview()).ledger, (await after.status()).plan.rounds[0].proof]).toMatchObject([
    [{ reports: 2 }],
    'pine40',
  ]);
});

test('reports stay open to revision while the helper cannot verify them, and its refusal is shown as a problem', async () => {
  const server = await liveServer({ trust: 'split', round: { minReports: 1, windowSeconds: 0 } });
  const check = vi.spyOn(Helper.prototype, 'check').mockResolvedValue({ minReports: 1, live: true });
  const release = vi.spyOn(Helper.prototype, 'release').mockRejectedValue(new Refusal('helper-refused', 'No.'));
  onTestFinished(() => [check, release].forEach((spy) => spy.mockRestore()));
  const revise = reviser(await server.status());
  await server.post(revise(), server.token('ann'));
  await eventually(async () => JSON.stringify(await server.overview()).includes('cannot verify proofs'));
  expect(await answerOf(server.post(revise({ revision: 1 }), server.token('ann')))).toBe('accepted');

  check.mockRestore();
  await reachRun(server, 2);
  const { problems } = await (await server.asAdmin('/v1/admin/health')).json();
  expect(problems).toMatchObject([{ kind: 'failed-round', what: expect.stringContaining('The helper refused. No.') }]);
});

test.each([
  ['', true],
  ['--users 9 --require-proofs', true],
  ['--users 9', undefined],
])('init --trust split %s sets proofs to %s', async (flags, proofs) => {
  const { folder: helper } = await newHelperFolder();
  const folder = scratchFolder();
  const items = join(scratchFolder(), 'items.txt');
  writeFileSync(items, ITEMS.map(({ id }) => id).join('\n'));
  const line = `--items ${items} --scale 1:5 --trust split --epsilon 4 --helper-url http://127.0.0.1:1 --invitation ${helper}/invitation.json ${flags}`;
  const { stderr } = await hushrecHere('init', folder, ...line.trim().split(' '));
  const config = () => JSON.parse(readFileSync(join(folder, 'hushrec.json'), 'utf8'));
  expect([config().proofs, stderr.includes('reports need no proof')]).toEqual([proofs, !proofs]);
  await hushrecHere('live', folder);
  expect(config().proofs).toBe(true);
});

test('a stored report with a proof still verifies, and holds what it held', () => {
  const read = (name: string) => readFileSync(join(ROOT, 'test/fixtures/v2/proven', name));
  const { plan, secretKeys } = JSON.parse(String(read('round.json')));
  const [report, keys] = [read('report.bin'), secretKeys.map((secret) => native.keyPair(fromHex(secret)))];
  const { leader, helper } = decodeShares(report);
  const verification = verificationOf(plan.rounds[0], leader.context, randomBytes(32));
  const own = prepareAsLeader(verification, unseal(leader, keys)!.subarray(32), native.ciphers)!;
  const other = prepareAsHelper(verification, unseal(helper, keys)!, native.ciphers);
  expect([report.length, isProven(verification, own.message, other.message)]).toEqual([
    reportBytes('split', plan.rounds[0]),
    true,
  ]);
  mergeTally(own.cells, other.cells, modulusOf(plan.rounds[0]));
  expect([...own.cells.subarray(0, 4)]).toEqual([0, 0, 3000, 0]);
});
