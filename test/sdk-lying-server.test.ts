import { expect, onTestFinished, test, vi } from 'vitest';
import { dropLapsed } from '@hushrec/client-sdk/internal';
import { pack, toHex, unpack } from '@hushrec/shared/encoding';
import { encodeModel } from '@hushrec/shared/parameters';
import { handOver, signStatus } from '@hushrec/shared/protocol';
import { newDevice } from './support/deployment.js';
import { digestOf, firstRound, withDelta } from './support/published-files.js';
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
  [
    'more buckets than a hashed report can name',
    'bad-plan',
    { plan: withQueries(planOf({ trust: 'local' }), { hashing: { slots: 4, buckets: 65_537 } }) },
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

const { plan: livePlan, manifest: first, files } = firstRound(ids.map((id) => ({ id, title: `item ${id}` })));
const held = withDelta(first, files, [['title', 0, 'edited once']]);
const adding = (changes: unknown[], rest = {}, before = held) => withDelta(before, files, changes, rest);
const ahead = adding([['title', 2, 'third']], {}, adding([['title', 1, 'second']]));
const [snapshot, one, two, three] = ahead.catalogue;
const listing = (...catalogue) => ({ manifest: { ...held, catalogue } });
const rewritten = (change: (text: string) => string) =>
  listing(files.save(Buffer.from(change(files.text(snapshot.digest)))));
const recent = unpack(files.bytes(held.live!.popularity.at(-1)!.digest)) as any;
const popularity = (changes: object) => ({
  manifest: { ...held, live: { ...held.live, popularity: [files.save(pack({ ...recent, ...changes }))] } },
});
const serving = (bytes?: Uint8Array) => ({
  manifest: ahead,
  files: new Map<string, any>(files).set(two.digest, bytes),
});

const LIES_IN_FILES = [
  [
    'a delta that is not the signed one',
    'bad-model',
    serving(files.bytes(two.digest).map((byte) => (byte === 115 ? 83 : byte))),
  ],
  ['a delta that is longer than the manifest says', 'bad-model', serving(new Uint8Array(2 ** 20))],
  ['a delta that is not served', 'network', serving()],
  [
    'a signed delta that is cut short',
    'bad-model',
    listing(snapshot, one, files.save(files.bytes(two.digest).slice(0, -9))),
  ],
  ['a chain with a delta missing', 'bad-model', listing(snapshot, one, three)],
  ['deltas out of order', 'bad-model', listing(snapshot, one, three, two)],
  ['a delta that replaces an id', 'bad-model', { manifest: adding([['id', 0, 'other']]) }],
  ['a delta with a huge id', 'bad-model', { manifest: adding([['id', ids.length, 'x'.repeat(257)]]) }],
  ['a delta with a malformed id', 'bad-model', { manifest: adding([['id', ids.length, '\\']]) }],
  ['a delta with endless columns', 'bad-model', { manifest: adding(ids.map((column) => [column, 0, ''])) }],
  [
    'a delta that no server would write for its size',
    'bad-model',
    { manifest: adding([], { filler: ' '.repeat(2 ** 22) }) },
  ],
  ['a held file under a smaller size', 'bad-model', listing({ ...snapshot, bytes: 1 }, one)],
  ['a file that is shorter than the manifest says', 'bad-model', listing(snapshot, one, { ...two, bytes: 999 })],
  ['a snapshot that is cut short', 'bad-model', rewritten((text) => text.slice(0, -1))],
  ['a snapshot with control characters', 'bad-model', rewritten((text) => text.replace('item', 'ite\0'))],
  ['popularity that follows another file', 'bad-model', popularity({ follows: one.digest })],
  ['popularity of more items than are listed', 'bad-model', popularity({ size: ids.length + 1 })],
  [
    'popularity that is not finite',
    'bad-model',
    popularity({ columns: recent.columns.map((column) => column.with(0, NaN)) }),
  ],
  ['files that are too large together', 'bad-plan', listing({ ...snapshot, bytes: 2 ** 25 })],
  [
    "a manifest under another one's digest",
    'bad-plan',
    {
      alter: (status) =>
        signStatus({ ...status, manifests: { [digestOf(held)]: ahead } }, keysOf('honest').signing.secretKey),
    },
  ],
] as const;

test.each(LIES_IN_FILES)(
  '%s is refused as %s, and the device keeps its model, also after a restart',
  async (_, code, lie) => {
    const server = await stagedServer();
    const honest = { ...Object.assign(server.stage, { plan: livePlan, manifest: held, files }) };
    const { rec, storage } = await newDevice(server, { consents: false });
    await rec.sync();
    const before = rec.recommend({ count: 3 });
    expect(before[0].title).toBe('edited once');
    Object.assign(server.stage, lie);
    expect(await rec.sync()).toMatchObject({ outcome: 'failed', modelUpdated: false, error: { code } });
    const { rec: restarted } = await newDevice(server, { storage, consents: false });
    expect([rec, restarted].map((device) => device.recommend({ count: 3 }))).toEqual([before, before]);
    Object.assign(server.stage, honest, { manifest: ahead });
    await restarted.sync();
    expect(restarted.item(ids[2]).title).toBe('third');
  },
);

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
