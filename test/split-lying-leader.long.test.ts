import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { keysFrom, readKeyFile } from '@hushrec/aggregator';
import { unseal } from '@hushrec/aggregator/internal/native-crypto.js';
import { firstLivePlan } from '@hushrec/aggregator/internal/rounds/publishing.js';
import { addToRoll } from '@hushrec/aggregator/internal/split/api.js';
import { offerPlan } from '@hushrec/aggregator/internal/split/offer.js';
import { remoteHelper } from '@hushrec/aggregator/server';
import { pack, toHex } from '@hushrec/shared/encoding';
import { wrap } from '@hushrec/shared/internal/privacy/shares.js';
import { addShare, emptyTally, expandSeed, sumsIn } from '@hushrec/shared/privacy';
import { decodeReport, decodeShares, makePlan } from '@hushrec/shared/protocol';
import { deviation } from '@hushrec/shared/testing';
import { hushrecHere } from './support/command.js';
import { ITEMS, newHelperFolder, startServer } from './support/deployment.js';
import { reviser } from './support/live-contract.js';
import { LIVE, storeOf } from './support/live.js';
import { reportFor } from './support/reports.js';
import { passingDays, somePasses } from './support/sealing.js';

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
  function release(parts: Uint8Array[], forPlan = plan, round = 0, closing?: any) {
    const roll = new Float64Array(5);
    for (const part of parts) addToRoll(toHex(decodeReport(part).reportId), roll);
    return api.release({ plan: forPlan, round, reports: parts.length, roll, closing });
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

const windowedPlan = (epsilon = 4) => ({
  ...firstLivePlan({ ...LIVE, recipe: 'auto', trust: 'split', epsilon, delta: 1e-5 } as any, ITEMS),
  createdAt: Date.now(),
});

/** As an earlier leader makes it. */
function livePlan(createdAt: number, epsilon = 4) {
  const { windows: _, ...whole } = windowedPlan(epsilon);
  return { ...whole, createdAt };
}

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

test("whatever windows a leader asks for, each query's share of a report leaves once at most, and with noise", async () => {
  const { server, newLivePart, send, release } = await helperToLieTo();
  const live = windowedPlan();
  // Released with every window, with every second one, and at the end.
  live.windows!.every = live.windows!.every.map((_, query) => [1, 2][query] ?? 0);
  const [terms] = live.rounds;
  const { sealing } = keysFrom(await readKeyFile(server.folder));
  const revisers = Array.from({ length: 10 }, () => newLivePart(live));
  const parts = revisers.map((revise) => revise());
  const ask = (window: number, stage: string, from = 2 * window) =>
    release(parts.slice(from, from + 2), live, 0, { window, stage });

  /** Shares are uniform on 48 bits, so what is left is small only if exactly these reports are in the sum. */
  function expectHeld({ noisy }, ...ranges: ([from: number, to: number] | undefined)[]) {
    const found = sumsIn('split', terms, noisy).map((sum, query) => {
      const mask = emptyTally('split', terms);
      for (const part of parts.slice(...(ranges[Math.min(query, 2)] ?? [0, 0])))
        addShare(expandSeed(terms, unseal(decodeShares(part).helper, sealing)!), mask);
      const rest = sumsIn('split', terms, mask)[query].map((cell, i) => Math.abs(wrap(sum[i] - cell)));
      const most = rest.reduce((a, b) => Math.max(a, b)) / terms.queries[query].sigma;
      return most === 0 ? 'nothing' : most < 8 ? 'noise' : 'other shares';
    });
    expect(found).toEqual(found.map((_, query) => (ranges[Math.min(query, 2)] ? 'noise' : 'nothing')));
  }

  await send(parts.slice(0, 2), live);
  await expect(release(parts.slice(0, 2), live)).rejects.toThrow('names a window if');
  for (const [window, stage] of [
    [1, 'within'],
    [0, 'late'],
  ] as const)
    await expect(ask(window, stage, 0)).rejects.toThrow('cannot be released');
  const [first, again] = await Promise.all([ask(0, 'within'), ask(0, 'within')]);
  expectHeld(first, [0, 2]);
  await server.close();
  await startServer(server.folder, Number(new URL(server.url).port));
  expect([again, await ask(0, 'end')]).toEqual([first, first]);

  expect(await send([parts[0], revisers[1](1), parts[2]], live)).toEqual(['repeated', 'repeated', 'accepted']);
  await expect(ask(1, 'end')).rejects.toThrow('the helper needs 2');
  await send([parts[3]], live);
  await expect(ask(1, 'within', 0)).rejects.toThrow('different sets');
  expectHeld(await ask(1, 'within'), [2, 4], [0, 4]);
  await expect(ask(0, 'end')).rejects.toThrow('cannot be released');

  await send(parts.slice(4, 6), live);
  expectHeld(await ask(2, 'end'), [4, 6], [4, 6], [0, 6]);
  // The helper's background work has had time to prune receipts.
  await somePasses();
  expect(await send(parts.slice(4, 8), live)).toEqual(['repeated', 'repeated', 'accepted', 'accepted']);
  for (const stage of ['within', 'end']) await expect(ask(3, stage)).rejects.toThrow('cannot be released');
  expectHeld(await ask(3, 'late'), [6, 8], [6, 8]);
  await expect(send(parts.slice(8), live)).rejects.toThrow('does not take shares');
  expect((await server.overview()).ledger).toMatchObject([{ reports: 8 }]);
});

test('a late window ends with the next plan, and only a live plan has windows', async () => {
  const { newLivePart, send, release } = await helperToLieTo({ minReports: 1 });
  const live = windowedPlan();
  const [timely, late] = [0, 1].map(() => [newLivePart(live)()]);
  await send(timely, live);
  await release(timely, live, 0, { window: 0, stage: 'end' });
  await send(late, live);
  await send([], { ...live, seed: 'next' });
  await expect(release(late, live, 0, { window: 1, stage: 'late' })).rejects.toThrow('cannot be released');
  await expect(send([], { ...plan, windows: live.windows })).rejects.toThrow('Only a live round');
});

test.each([
  ['released the round whole', { round: 1 }],
  ['begun another plan', { run: 2, plan_id: 'another' }],
])('no window leaves once a replica of an earlier version has %s', async (_, changes: any) => {
  const { server, newLivePart, send, release } = await helperToLieTo({ minReports: 1 });
  const live = windowedPlan();
  const parts = [newLivePart(live)()];
  await send(parts, live);
  await release(parts, live, 0, { window: 0, stage: 'end' });
  const { db } = (await storeOf(server)).engine;
  const row = await db.selectFrom('runs').selectAll().executeTakeFirstOrThrow();
  await db
    .replaceInto('runs')
    .values({ ...row, ...changes })
    .execute();
  await db.deleteFrom('receipts').execute();
  expect(await send(parts, live)).toEqual(['accepted']);
  await expect(release(parts, live, 0, { window: 1, stage: 'late' })).rejects.toThrow('an earlier version');
});

test.each([
  ['knows windows', { windows: true }, undefined, true],
  ['is of an earlier version', {}, windowedPlan(), false],
  ['is away, and knew windows', undefined, windowedPlan(), true],
  ['is away, and did not know windows', undefined, livePlan(0), false],
])('whether a plan has windows if the helper %s', async (_, reply, before, hasWindows) => {
  const check = async () => (reply ? { minReports: 1, live: true, ...reply } : Promise.reject(new Error('away')));
  const offered = await offerPlan({ check } as never, windowedPlan(), before && { plan: JSON.stringify(before) });
  expect('windows' in offered).toBe(hasWindows);
});
