import { expect, test } from 'vitest';
import { encodeModel } from '@hushrec/shared/parameters';
import { planIdOf } from '@hushrec/shared/protocol';
import { newDevice as anyDevice, newServer } from './support/deployment.js';
import { hostilePlan } from './support/hostile-rounds.js';
import { liveServer } from './support/live.js';
import { ids, model, stagedServer } from './support/staged-server.js';

const newDevice = (server, options = {}) => anyDevice(server, { ...options, links: [], asShipped: true });
const privacy = { trust: 'local' };

function limitedStorage(quota: number) {
  const values = new Map<string, string>();
  const used = () => [...values.values()].reduce((sum, text) => sum + text.length, 0);
  const set = async (key: string, text: string) => {
    if (used() - (values.get(key)?.length ?? 0) + text.length > quota) throw new Error('QuotaExceededError');
    values.set(key, text);
  };
  const fill = () => set('filler', ' '.repeat(quota - used()));
  return { used, fill, set, get: async (key) => values.get(key), remove: async (key) => void values.delete(key) };
}

test.each([
  ['scheduled', newServer],
  ['live', liveServer],
])('a device whose storage has filled up still keeps the model and answers a %s round', async (_, start) => {
  const server = await start(privacy);
  const { rec, storage, posted } = await newDevice(server, { privacy, storage: limitedStorage(2e6) });
  expect(storage.used()).toBeLessThan(1_420_000);
  // Under `local` a scheduled plan asks each device once. This draw puts it in the first round.
  const planId = planIdOf((await server.status()).plan);
  await (rec as any).state.contributor.update((ledger) => (ledger.lot = { planId, value: 0 }));
  await storage.fill();
  expect([(await rec.sync()).outcome, posted.length]).toEqual(['contributed', 1]);
  const reopened = await newDevice(server, { privacy, storage });
  expect(reopened.rec.budget()).toEqual(rec.budget());
  expect(reopened.rec.recommend()).toEqual(rec.recommend());
});

test('a device with too little storage to reserve keeps its history, recommends, and says why it sends nothing', async () => {
  const { rec, posted } = await newDevice(await liveServer(privacy), { privacy, storage: limitedStorage(100_000) });
  await rec.click('sku-0');
  expect([(await rec.sync()).error?.code, posted]).toEqual(['storage-full', []]);
  expect(rec.recommend()[0]).toMatchObject({ item: 'sku-1', fallback: false });
});

test('a server cannot make the log of what was sent large', async () => {
  const server = await stagedServer();
  const { rec, storage } = await newDevice(server);
  await rec.rate(ids[0], 5);
  for (const seed of 'abcd') {
    server.stage.plan = hostilePlan(
      'central',
      'popularity',
      [[4096, 1, { projectedFrom: 65_536, maxRows: 4096 }]],
      seed,
    );
    server.stage.model = encodeModel({ ...model, hints: {} });
    await rec.sync();
  }
  const { sent } = await rec.exportData();
  expect(sent.map(({ contents }) => contents?.parts![0].values.length)).toEqual([
    undefined,
    undefined,
    undefined,
    4096,
  ]);
  expect((await storage.get('hushrec:default:contents')).length).toBeLessThan(40_000);
});
