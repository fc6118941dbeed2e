import { expect, test } from 'vitest';
import { createRecommender, fromAsyncStorage } from '@hushrec/client-sdk/internal';
import { digest } from '@hushrec/shared/protocol';
import { androidStore } from './support/android-store.js';
import { newDevice } from './support/deployment.js';
import { hostileModel, itemId } from './support/hostile-rounds.js';
import { modelServer } from './support/model-server.js';

const KEY = 'hushrec:default:';
const stored = (value: unknown) => JSON.stringify({ version: 1, value });
/** In base64 this is over what Android reads back as one value. */
const bytes = hostileModel({ width: 1, items: 3, bytes: 1_600_000 });
const server = modelServer(bytes);

async function launch(store, options = {}) {
  return (await newDevice(server, { storage: fromAsyncStorage(store), fetch: server.fetch, ...options })).rec;
}

let syncing: Promise<Map<string, string>> | undefined;

/** A phone that has one rating and has synced once. */
async function syncedPhone() {
  syncing ??= (async (store = androidStore()) => {
    const rec = await launch(store);
    await rec.rate(itemId(0), 5);
    expect(await rec.sync()).toEqual({ outcome: 'no-open-round', modelUpdated: true });
    return store.values;
  })();
  return androidStore(await syncing);
}

const cacheKeys = (store) => [...store.values.keys()].filter((key) => key.includes(':large'));
const itemsOf = async (rec) => (await rec.exportData()).history.map(({ item }) => item);

test('a model of over 2 MB in base64 is there offline after a relaunch, and is not written twice', async () => {
  const store = await syncedPhone();
  const rec = await launch(store);
  expect(rec.getSnapshot()).toEqual({ hasModel: true, consent: true, error: undefined });
  expect(rec.recommend()).toMatchObject([{ fallback: false }, { fallback: false }]);
  expect((await rec.sync()).error).toBeUndefined();
  expect(store.written.filter((key) => key.includes(':large'))).toEqual([]);
});

test.each([
  ['is missing', () => undefined, undefined],
  ['belongs to another model', (text: string) => text.replace(digest(bytes), 'other'), undefined],
  ['is cut short', (text: string) => text.slice(0, 5000), 'storage-corrupt'],
])('if a piece %s, the device opens without the model', async (_, damage, code) => {
  const store = await syncedPhone();
  const text = damage(store.values.get(`${KEY}model:large:1`)!);
  if (text) store.values.set(`${KEY}model:large:1`, text);
  else store.values.delete(`${KEY}model:large:1`);
  const rec = await launch(store);
  const { hasModel, error } = rec.getSnapshot();
  expect([hasModel, error?.code, await itemsOf(rec)]).toEqual([false, code, [itemId(0)]]);
});

test.each(['model', 'model:large', 'model:large:1'])(
  'a store that fails to read %s once keeps the model',
  async (key) => {
    const store = await syncedPhone();
    const getItem = (asked: string) =>
      asked === KEY + key ? Promise.reject(new Error('The connection was lost.')) : store.getItem(asked);
    expect((await launch({ ...store, getItem })).getSnapshot().hasModel).toBe(false);
    expect((await launch(store)).getSnapshot()).toMatchObject({ hasModel: true, error: undefined });
  },
);

const entire = stored({ digest: digest(bytes), bytes: Buffer.from(bytes).toString('base64') });

test.each(['model', 'model:large', 'catalogue:large'])(
  'a device on which an earlier SDK left an unreadable %s opens whole, and has the room back',
  async (key) => {
    const store = await syncedPhone();
    for (const piece of cacheKeys(store)) store.values.delete(piece);
    store.values.set(`${KEY}catalogue`, stored({ digest: digest(bytes), bytes: '', large: bytes.length }));
    store.values.set(KEY + key, entire);
    const rec = await launch(store);
    expect([await itemsOf(rec), store.used() < 100_000]).toEqual([[itemId(0)], true]);
    expect((await launch(store)).getSnapshot().error).toBeUndefined();
    if (key !== 'model:large') return;
    await rec.sync();
    expect((await launch(store)).getSnapshot().hasModel).toBe(true);
  },
);

test('a model that does not fit is used from memory, and leaves no piece behind', async () => {
  const store = androidStore();
  store.fill(1_500_000);
  const rec = await launch(store);
  expect([(await rec.sync()).error?.code, rec.getSnapshot().hasModel, cacheKeys(store)]).toEqual([
    'storage-full',
    true,
    [],
  ]);
});

test.each(['default', 'another user'])('the model gives way to the history of %j', async (name) => {
  const store = await syncedPhone();
  const rec = await launch(store, { name });
  store.fill();
  await rec.rate('new', 4);
  expect([cacheKeys(store), rec.getSnapshot().hasModel]).toEqual([[], name === 'default']);
  expect(await itemsOf(await launch(store, { name }))).toContain('new');
});

test('the model gives way to the room that a new ledger reserves', async () => {
  const store = await syncedPhone();
  store.fill();
  await launch(store, { name: 'other', privacy: { trust: 'local' }, links: [], asShipped: true });
  expect([cacheKeys(store), store.values.get('hushrec:other:ledger:spare')!.length > 500_000]).toEqual([[], true]);
});

test('an event that is recorded while the pieces fill the store is kept', async () => {
  const store = androidStore();
  let rating: Promise<void> | undefined;
  const setItem = async (key: string, text: string) => {
    await store.setItem(key, text);
    if (!key.endsWith(':large')) return;
    store.fill();
    rating = rec.rate('new', 4);
  };
  const rec = await launch({ ...store, setItem });
  await rec.sync();
  await rating;
  expect([await itemsOf(rec), cacheKeys(store)]).toEqual([['new'], []]);
});

test('an event that would make its part of the history unreadable is refused, and costs no model', async () => {
  const store = await syncedPhone();
  const [key] = [...store.values.keys()].filter((key) => key.includes(':history:'));
  const rec = await launch(store);
  // Three bytes each, so the length in characters is far from the limit.
  const entry = { item: itemId(0), time: 1, preferredTo: ['茶'.repeat(666_500)] };
  store.values.set(key, stored([entry]));
  await expect(rec.prefer(itemId(0), '茶'.repeat(256))).rejects.toMatchObject({ code: 'storage-full' });
  expect([await itemsOf(rec), cacheKeys(store).length]).toEqual([[itemId(0)], 3]);
});

test.each(['history:63', 'history:unsaved', 'ledger', 'departure', 'contents', 'contents:unsaved'])(
  'an unreadable %s keeps nobody from the rest of the history, or from forget()',
  async (key) => {
    const store = androidStore();
    await (await launch(store)).rate('kept', 5);
    store.values.set(KEY + key, entire);
    const options = { url: '/unused', privacy: { trust: 'central', maxEpsilon: 4 } } as const;
    const rec = await createRecommender({ ...options, storage: fromAsyncStorage(store) });
    expect(rec.recommend({ among: ['kept', 'other'] })).toMatchObject([{ item: 'other' }]);
    // An export includes the budget, so it needs the ledger.
    expect(await itemsOf(rec).catch(({ code }) => code)).toEqual(key === 'ledger' ? 'storage-corrupt' : ['kept']);
    await rec.forget();
    expect([await itemsOf(rec), store.values.get(KEY + key) === entire]).toEqual([[], false]);
    await rec.close();
  },
);
