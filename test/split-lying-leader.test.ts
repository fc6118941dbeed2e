import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { keysFrom, readKeyFile } from '@hushrec/aggregator';
import { unseal } from '@hushrec/aggregator/internal/native-crypto.js';
import { firstLivePlan } from '@hushrec/aggregator/internal/rounds/publishing.js';
import { addToRoll } from '@hushrec/aggregator/internal/split/api.js';
import { remoteHelper } from '@hushrec/aggregator/server';
import { pack, toHex } from '@hushrec/shared/encoding';
import { wrap } from '@hushrec/shared/internal/privacy/shares.js';
import { addShare, emptyTally, expandSeed } from '@hushrec/shared/privacy';
import { decodeReport, decodeShares, makePlan } from '@hushrec/shared/protocol';
import { deviation } from '@hushrec/shared/testing';
import { hushrecHere } from './support/command.js';
import { ITEMS, newHelperFolder, startServer } from './support/deployment.js';
import { reviser } from './support/live-contract.js';
import { LIVE } from './support/live.js';
import { reportFor } from './support/reports.js';
import { passingDays } from './support/sealing.js';

const planOf = (changes = {}, seed = 'first') =>
  makePlan(
    {
      recipe: 'auto',
      feedback: 'clicks',
      scale: { low: 0, high: 1 },
      users: 10,
      trust: 'split',
      epsilon: 4,
      delta: 1e-5,
      ...changes,
    },
    ITEMS,
    seed,
  );
const plan = planOf();

/** A real helper, and the test in the leader's place, with the leader's secret. */
async function helperToLieTo(overrides = {}) {
  const { folder, invitation } = await newHelperFolder(overrides);
  const server = await startServer(folder);
  const api = remoteHelper(server.url, invitation.secret);
  const newPart = (forPlan = plan, index = 0) =>
    decodeShares(
      reportFor({
        plan: forPlan,
        round: { index },
        sealingKey: invitation.helperKeys[0],
        helperKeys: invitation.helperKeys,
      }),
    ).leader.context;
  const send = async (parts: Uint8Array[], forPlan: unknown = plan, round = 0) =>
    (await api.shares({ plan: forPlan, round, parts: parts.map((part) => Buffer.from(part).toString('base64')) }))
      .outcomes;
  function release(parts: Uint8Array[], forPlan = plan, round = 0) {
    const roll = new Float64Array(5);
    for (const part of parts) addToRoll(toHex(decodeReport(part).reportId), roll);
    return api.release({ plan: forPlan, round, reports: parts.length, roll });
  }
  const newLivePart = (forPlan) => {
    const revise = reviser({ plan: forPlan, sealingKey: invitation.helperKeys[0], helperKeys: invitation.helperKeys });
    return (revision = 0) => decodeShares(revise({ revision })).leader.context;
  };
  return { server, api, newPart, newLivePart, send, release };
}

test('a batch of one is refused, whatever count is claimed, and the round stays open', async () => {
  const { newPart, send, release } = await helperToLieTo();
  const [a, b] = [newPart(), newPart()];
  await send([a]);
  await expect(release([a])).rejects.toThrow('the helper needs 2');
  await expect(release([a, b])).rejects.toThrow('the helper needs 2');
  expect(await send([b])).toEqual(['accepted']);
});

test('a round is released once, for the exact set, with the same bytes after a restart', async () => {
  const { server, newPart, send, release } = await helperToLieTo();
  const [a, b, c, d] = [0, 1, 2, 3].map(() => newPart());
  await send([a, b, c]);
  for (const other of [
    [a, b],
    [a, b, d],
  ])
    await expect(release(other)).rejects.toThrow('different sets');
  const [first, ...concurrent] = await Promise.all([0, 1, 2].map(() => release([c, a, b])));
  await server.close();
  await startServer(server.folder, Number(new URL(server.url).port));
  expect([...concurrent, await release([a, b, c])]).toEqual([first, first, first]);
  await expect(release([a, b])).rejects.toThrow('released for another set');
  await expect(send([d])).rejects.toThrow('does not take shares');
});

test('a replayed share counts once, and does not open under another id, round or plan', async () => {
  const { newPart, send, release } = await helperToLieTo({ budget: { epsilon: 100 } });
  const [a, b] = [newPart(), newPart()];
  expect(await send([a, a, b, a.with(40, a[40] ^ 1)])).toEqual(['accepted', 'repeated', 'accepted', 'refused']);
  expect(await send([a])).toEqual(['repeated']);
  await release([a, b]);
  expect(await send([a, a.with(1, 1)], plan, 1)).toEqual(['refused', 'refused']);
  const other = planOf({}, 'second');
  expect(await send([a, Uint8Array.of(...newPart(other).subarray(0, 34), ...a.subarray(34))], other)).toEqual([
    'refused',
    'refused',
  ]);
  await expect(send([newPart(plan, 1)], plan, 1)).rejects.toThrow('does not take shares');
});

test.each([
  ['a larger epsilon', planOf({ epsilon: 4.01 }), 'the helper allows 4'],
  ['a larger delta', planOf({ delta: 0.01 }), 'the helper allows 4'],
  ['rounds that claim not to add up', { ...planOf({ epsilon: 8 }), once: true }, 'every round is charged'],
  ['a date in the future', { ...plan, createdAt: Date.now() + 3_600_000 }, 'in the future'],
  ['a shape that the helper does not know', { ...plan, rounds: [] }, 'cannot read the plan'],
  ['another trust mode', planOf({ trust: 'central' }), 'only split plans'],
])('a plan with %s is refused', async (_, lie, reason) => {
  const { api, send } = await helperToLieTo();
  await expect(api.check({ plan: lie })).rejects.toThrow(reason);
  await expect(send([], lie)).rejects.toThrow(reason);
});

test("new plans stop at the helper's own budget", async () => {
  const { server, newPart, send, release } = await helperToLieTo();
  const parts = [newPart(), newPart()];
  await send(parts);
  await release(parts);
  await expect(send([], planOf({}, 'second'))).rejects.toThrow('is spent');
  expect(await server.overview()).toMatchObject({
    role: 'helper',
    ledger: [{ reports: 2 }],
    refusals: expect.any(Array),
  });
});

test('the helper adds the whole noise by itself', async () => {
  const { folder, invitation } = await newHelperFolder({ minReports: 1 });
  const wide = makePlan(
    { ...plan.task, recipe: 'auto', trust: 'split', epsilon: 4, delta: 1e-5 },
    Array.from({ length: 4000 }, (_, i) => ({ id: `${i}` })),
    '',
  );
  const part = decodeShares(
    reportFor({ plan: wide, round: { index: 0 }, sealingKey: invitation.helperKeys[0], ...invitation }),
  ).leader.context;
  const roll = new Float64Array(5);
  addToRoll(toHex(decodeReport(part).reportId), roll);
  const api = remoteHelper((await startServer(folder)).url, invitation.secret);
  await api.shares({ plan: wide, round: 0, parts: [Buffer.from(part).toString('base64')] });
  const { noisy } = await api.release({ plan: wide, round: 0, reports: 1, roll });
  const seed = unseal(decodeShares(part).helper, keysFrom(await readKeyFile(folder)).sealing)!;
  const mask = emptyTally('split', wide.rounds[0]);
  addShare(expandSeed(wide.rounds[0], seed), mask);
  // Nine standard errors wide: the helper's noise cannot be seeded.
  const spread = deviation(noisy.subarray(0, 4000).map((cell, i) => wrap(cell - mask[i])));
  expect(spread / wide.rounds[0].queries[0].sigma).toSatisfy((ratio: number) => ratio > 0.9 && ratio < 1.1);
});

test('neither side talks to a stranger', async () => {
  const { server } = await helperToLieTo();
  await expect(remoteHelper(server.url, 'ab'.repeat(32)).check({ plan })).rejects.toThrow('status 401');
  const impostor = createServer((_, response) => response.end(pack({ reply: { minReports: 0 } }))).listen(
    0,
    '127.0.0.1',
  );
  await once(impostor, 'listening');
  await expect(
    remoteHelper(`http://127.0.0.1:${(impostor.address() as any).port}`, 'ab'.repeat(32)).check({ plan }),
  ).rejects.toThrow('the reply did not come from the helper');
  impostor.close().closeAllConnections();
});

test('a plan that a restore made the helper forget is refused, even after the hold has lapsed', async () => {
  const { server, send } = await helperToLieTo();
  await send([]);
  const file = join(server.folder, 'backup.db');
  await hushrecHere('backup', server.folder, file);
  const forgotten = { ...planOf({}, 'second'), createdAt: Date.now() };
  const { folder, invitation } = await newHelperFolder();
  await hushrecHere('restore', folder, file);
  const api = remoteHelper((await startServer(folder)).url, invitation.secret);
  passingDays()(40);
  await expect(api.check({ plan: forgotten })).rejects.toThrow('names no ledger');
  expect(await api.check({ plan: forgotten, willNameLedger: true })).toEqual({
    minReports: 2,
    proofs: true,
    ledger: expect.any(String),
  });
});

const livePlan = (createdAt: number, epsilon = 4) => ({
  ...firstLivePlan({ ...LIVE, recipe: 'auto', trust: 'split', epsilon, delta: 1e-5 } as any, ITEMS),
  createdAt,
});

test('of two revisions of a live report the helper takes one, so a leader cannot count both', async () => {
  const { newLivePart, send, release } = await helperToLieTo({ minReports: 1 });
  const live = livePlan(Date.now());
  const revise = newLivePart(live);
  const [first, second, third] = [1, 2, 3].map(revise);
  expect([...(await send([first, second], live)), ...(await send([third], live))]).toEqual([
    'accepted',
    'repeated',
    'repeated',
  ]);
  await expect(release([first, second], live)).rejects.toThrow('different sets');
  expect((await release([first], live)).noisy.length).toBeGreaterThan(0);
});

test('live rounds go on without end and within the noise allowed, and none is released again once it is pruned', async () => {
  const { api, newLivePart, send, release, server } = await helperToLieTo({
    minReports: 1,
    budget: { periodDays: 1e-9 },
  });
  const start = Date.now();
  await expect(api.check({ plan: livePlan(start, 5) })).rejects.toThrow('the helper allows 4');
  const plans = Array.from({ length: 53 }, (_, i) => ({ ...livePlan(start + i), seed: String(i) }));
  const parts = plans.map((live) => [newLivePart(live)()]);
  for (const [i, live] of plans.entries()) await send(parts[i], live).then(() => release(parts[i], live));
  await expect(send(parts[0], plans[0])).rejects.toThrow('older than the rounds that the helper remembers');
  await expect(release(parts[40], plans[40])).rejects.toThrow('cannot be released');
  expect((await server.overview()).run).toBe(53);
});
