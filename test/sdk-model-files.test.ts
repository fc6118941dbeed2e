import { expect, test } from 'vitest';
import { memoryStorage } from '@hushrec/client-sdk/internal';
import { catalogueFiles, readCatalogue } from '@hushrec/shared/catalogue';
import { toBase64 } from '@hushrec/shared/encoding';
import { digest, signStatus } from '@hushrec/shared/protocol';
import { newDevice } from './support/deployment.js';
import { digestOf, firstRound, wholeFile } from './support/published-files.js';
import { keysOf, stagedServer } from './support/staged-server.js';

/** Too large for the reserved room, and for one piece of the cache. Quotes grow when they are stored. */
const itemsOf = (title: string) =>
  Array.from({ length: 1500 }, (_, i) => ({ id: `i${i}`, title, url: `/${i}/${'"long'.repeat(140)}` }));
const ITEMS = itemsOf('old');
const { plan, parts, manifest: first, files } = firstRound(ITEMS);
const after = (before, items) => ({
  ...before,
  catalogue: catalogueFiles(items, files.save, readCatalogue(before.catalogue, files), true),
});
const retitled = (title: string) => ITEMS.with(0, { ...ITEMS[0], title });
const edited = after(first, retitled('new'));
const replaced = after(
  edited,
  itemsOf('new').map((item) => ({ ...item, url: `${item.url}/moved` })),
);
const small = firstRound([{ id: 'i0', title: 'small' }]);
for (const bytes of small.files.values()) files.save(bytes);

/** A device that has synced once, on a storage that notes the unpadded length of each write and can stop as a closed page's does. */
async function synced(options = {}, manifest = first, stage = (next): object => ({ manifest: next })) {
  const server = await stagedServer();
  const [inner, writes, limit] = [memoryStorage(), [] as number[], { changes: Infinity }];
  const change = () => {
    if (limit.changes-- <= 0) throw new Error('The page has closed.');
  };
  const storage = {
    get: inner.get,
    set: async (key, value) => (change(), writes.push(value.trimEnd().length), inner.set(key, value)),
    remove: async (key) => ((await inner.get(key)) && change(), inner.remove(key)),
  };
  const open = async () => (await newDevice(server, { storage, consents: false, ...options })).rec;
  /** Gives the digests of the files that the device then requests. */
  const publish = async (device, next) => {
    Object.assign(server.stage, { plan, files }, stage(next));
    server.requests.length = writes.length = 0;
    await device.sync();
    return server.requests.flatMap((request) => /models\/(\w+)/.exec(request)?.[1] ?? []);
  };
  const rec = await open();
  await publish(rec, manifest);
  return { rec, open, publish, writes, limit };
}

const asCatalogue = ({ catalogue }) => {
  const manifest = { version: 1, catalogue } as const;
  const fields = { catalogue: digestOf(manifest), manifests: { [digestOf(manifest)]: manifest } };
  return { alter: (status) => signStatus({ ...status, ...fields }, keysOf('honest').signing.secretKey) };
};

test.each([
  ['a live model', undefined],
  ["a scheduled deployment's catalogue", asCatalogue],
])('after each edit of %s, a device fetches and writes only the delta, also after a restart', async (_, stage) => {
  const { rec, open, publish, writes } = await synced({}, first, stage);
  expect(Math.max(...writes)).toBeGreaterThan(500_000);
  expect(Math.max(...writes)).toBeLessThan(2 ** 20);
  let [device, manifest] = [rec, first];
  for (const title of ['new', 'newer', 'newest '.repeat(25)]) {
    manifest = after(manifest, retitled(title));
    expect(await publish(device, manifest)).toEqual([manifest.catalogue[1].digest]);
    expect(manifest.catalogue[1].bytes).toBeLessThan(1000);
    expect(Math.max(...writes)).toBeLessThan(50_000);
    device = await open();
    expect(device.item('i0').title).toBe(title);
  }
});

test('under local, an open page fetches only the delta, and the next page asks for every file but writes no large one', async () => {
  const { rec, open, publish, writes } = await synced({ privacy: { trust: 'local' }, platform: { isPadded: true } });
  expect(await publish(rec, edited)).toEqual([edited.catalogue[1].digest]);
  expect(Math.max(...writes)).toBeLessThan(100_000);
  const next = await open();
  expect(next.item('i0').title).toBe('new');
  expect(await publish(next, edited)).toContain(first.catalogue[0].digest);
  expect(Math.max(...writes)).toBeLessThan(100_000);
});

test('a device that is many versions behind takes the snapshot and the deltas after it', async () => {
  const { rec, publish } = await synced();
  const items = readCatalogue(replaced.catalogue, files).items();
  const latest = after(replaced, items.with(0, { ...items[0], title: 'latest' }));
  expect(latest.catalogue[0]).not.toEqual(first.catalogue[0]);
  expect((await publish(rec, latest)).sort()).toEqual(latest.catalogue.map((file) => file.digest).sort());
  expect([rec.item('i0').title, rec.item('i1499').title]).toEqual(['latest', 'new']);
});

test.each([
  ['a delta', first, edited, ['old old', 'new old']],
  ['a new snapshot', first, replaced, ['old old', 'new new']],
  ['a large model after a small one', small.manifest, first, ['small undefined', 'old old']],
  ['a small model after a large one', first, small.manifest, ['old old', 'small undefined']],
])('an update to %s that is cut off at any write leaves a whole model', async (_, from, to, wholes) => {
  const found = new Set<string>();
  for (let changes = 0, wasCut = true; wasCut; changes++) {
    const { rec, open, publish, limit } = await synced({}, from);
    limit.changes = changes;
    await publish(rec, to);
    wasCut = limit.changes < 0;
    limit.changes = Infinity;
    const next = await open();
    expect(next.getSnapshot().error).toBeUndefined();
    found.add(`${next.item('i0')?.title} ${next.item('i1499')?.title}`);
  }
  expect([...found]).toEqual(wholes);
});

test.each([
  ['in its slot', small.parts, (model) => ({ model })],
  ['in the cache', parts, (model) => ({ model: { ...model, bytes: '', large: 2 ** 21 }, 'model:large': model })],
])('a whole model that an earlier SDK stored %s opens offline', async (_, stored, layout) => {
  const [storage, bytes] = [memoryStorage(), wholeFile(stored)];
  for (const [key, value] of Object.entries(layout({ digest: digest(bytes), bytes: toBase64(bytes) })))
    await storage.set(`hushrec:default:${key}`, JSON.stringify({ version: 1, value }));
  const { rec } = await newDevice({ url: '/unused' }, { storage, consents: false });
  expect(rec.getSnapshot()).toMatchObject({ hasModel: true, error: undefined });
  expect(rec.recommend()[0]).toMatchObject({ item: 'i0', title: stored.catalogue.details(0).title, fallback: false });
});
