import { expect, onTestFinished, test, vi } from 'vitest';
import { dropLapsed } from '@hushrec/client-sdk/internal';
import { toHex } from '@hushrec/shared/encoding';
import { encodeModel } from '@hushrec/shared/parameters';
import { handOver, signStatus } from '@hushrec/shared/protocol';
import { newDevice } from './support/deployment.js';
import { ids, keysOf, model, planOf, stagedServer } from './support/staged-server.js';

const withQueries = (plan, changes) => ({
  ...plan,
  rounds: plan.rounds.map((round) => ({ ...round, queries: round.queries.map((query) => ({ ...query, ...changes })) })),
});
const otherModel = encodeModel({ ...model, rounds: 99 });
const thief = keysOf('thief');

const LIES = [
  ['no protection at all', 'weaker-trust', { plan: planOf({ trust: 'none' }) }],
  ['a larger epsilon', 'epsilon-too-large', { plan: planOf({ epsilon: 4.01 }) }],
  ['the same epsilon at a larger delta', 'epsilon-too-large', { plan: planOf({ delta: 0.01 }) }],
  ['a plan without noise', 'epsilon-too-large', { plan: withQueries(planOf(), { sigma: 0 }) }],
  ['an older status', 'replayed-round', { sequence: 0 }],
  ['an earlier round, newly signed', 'replayed-round', { round: 0, sequence: 9 }],
  ['another key', 'untrusted-key', { keys: thief }],
  [
    'another key with a forged handover',
    'untrusted-key',
    {
      keys: thief,
      alter: (status) => {
        const forged = {
          ...handOver(thief.signing, status.signingKey),
          key: toHex(keysOf('honest').signing.publicKey),
        };
        return signStatus({ ...status, formerKeys: [forged] }, thief.signing.secretKey);
      },
    },
  ],
  [
    'a status changed after signing',
    'bad-signature',
    { alter: (status) => ({ ...status, sealingKey: 'ab'.repeat(32) }) },
  ],
  ['a status that is not one', 'bad-plan', { alter: () => null }],
  ['a round outside the plan', 'bad-plan', { round: 200 }],
  [
    'a step that the SDK does not know',
    'bad-plan',
    { plan: { ...planOf(), rounds: planOf().rounds.map((round) => ({ ...round, step: 'constructor' })) } },
  ],
  [
    'an enormous report',
    'bad-plan',
    { plan: withQueries(planOf({ trust: 'local' }), { rows: 60_000, width: 60, mechanism: 'privunit' }) },
  ],
  ['an oversized model', 'bad-model', { model: otherModel, served: new Uint8Array(17 * 2 ** 20) }],
  [
    'a model with a huge item id',
    'bad-model',
    { model: encodeModel({ ...model, items: model.items.with(0, 'x'.repeat(257)) }) },
  ],
  [
    'a model with a huge hint',
    'bad-model',
    { model: encodeModel({ ...model, hints: { probe: new Float32Array(99_999) } }) },
  ],
  ['a huge seed', 'bad-plan', { plan: { ...planOf(), seed: 'x'.repeat(257) } }],
  ['a model that was not signed', 'bad-model', { model: otherModel, served: encodeModel({ ...model, rounds: 98 }) }],
  [
    'a model that is not finite',
    'bad-model',
    { model: encodeModel({ ...model, features: model.features.with(5, Infinity) }) },
  ],
] as const;

test.each(LIES)('%s is refused as %s, and the device goes on recommending', async (_, code, lie) => {
  const server = await stagedServer();
  server.stage.round = 1;
  const { rec, posted } = await newDevice(server);
  await rec.rate(ids[0], 5);
  await rec.sync();
  const before = [rec.recommend(), rec.budget(), 1];
  Object.assign(server.stage, { round: 2 }, lie);
  expect(await rec.sync()).toMatchObject({ outcome: 'failed', error: { code } });
  expect([rec.recommend(), rec.budget(), posted.length]).toEqual(before);
});

test.each([
  ['central', 40],
  ['local', 1],
])('endless new %s plans get no more than the budget, until the period has passed', async (trust, most) => {
  const server = await stagedServer();
  const { rec, posted } = await newDevice(server, { privacy: { trust } });
  const offer = (seed: number) => {
    const plan = planOf({ trust }, `plan ${seed}`);
    Object.assign(server.stage, { plan, round: plan.rounds.length - 1 });
    return rec.sync();
  };
  let result;
  for (let seed = 0; seed <= most && !result?.error; seed++) result = await offer(seed);
  expect([result.error.code, posted.length > 0, rec.budget().spent <= 4]).toEqual(['budget-spent', true, true]);

  const now = Date.now();
  const clock = vi.spyOn(Date, 'now');
  onTestFinished(() => clock.mockRestore());
  clock.mockReturnValue(now - 99 * 86_400_000);
  expect((await offer(100)).error?.code).toBe('budget-spent');
  clock.mockReturnValue(now + 31 * 86_400_000);
  expect((await offer(101)).outcome).toBe('contributed');
});

test('a plan that says devices answer once cannot then ask twice', async () => {
  const server = await stagedServer();
  const plan = planOf({ trust: 'local', epsilon: 1 });
  server.stage.plan = { ...plan, rounds: plan.rounds.map((round) => ({ ...round, cohortEnd: 1 })) };
  const { rec } = await newDevice(server, { privacy: { trust: 'local' } });
  await rec.sync();
  server.stage.round = 1;
  expect([(await rec.sync()).outcome, rec.budget().spent]).toEqual(['already-answered', 1]);
});

test('a plan whose charges the device has dropped is never answered again', async () => {
  const server = await stagedServer();
  const { rec, storage, posted } = await newDevice(server);
  await rec.sync();
  const ledger = JSON.parse(await storage.get('hushrec:default:ledger'));
  dropLapsed(ledger.value, ledger.value.charges);
  await storage.set('hushrec:default:ledger', JSON.stringify(ledger));
  expect([(await rec.sync()).error?.code, posted.length]).toEqual(['replayed-round', 1]);
  server.stage.plan = { ...planOf(), createdAt: server.stage.plan.createdAt + 1 };
  expect((await rec.sync()).outcome).toBe('contributed');
});
