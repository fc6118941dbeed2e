import { expect, test, vi } from 'vitest';
import { memoryStorage } from '@hushrec/client-sdk';
import { shelfEventsOf } from '@hushrec/client-sdk/internal';
import { newDevice } from './support/deployment.js';
import { startExperiment } from './support/experiments.js';
import { liveServer } from './support/live.js';

const EVERYTHING = { generation: 0, earlier: true, from: 0, isWithdrawn: false };
const OFFLINE = { url: 'http://127.0.0.1' };

/** What a report would be told, without the server. */
const toldBy = (rec, since = 0) => {
  const { parts, contributor } = rec.state;
  return shelfEventsOf(parts.history.sharedShelfLog({ ...EVERYTHING, ...contributor.permission() }), since).map(
    ({ kind, shelf, value }) => [kind, shelf, value].filter((field) => field !== undefined).join(' '),
  );
};

test('a purchase belongs to the shelf that it names, or on which its item was clicked within a week', async () => {
  const { rec } = await newDevice(OFFLINE);
  await rec.shown(['a', 'b'], { shelf: 'home' });
  await rec.track('a', { shelf: 'home', count: 0 });
  expect((await rec.exportData()).history).toEqual([]);
  await rec.track('a', { type: 'purchase', value: 19.5 });
  await rec.track('b', { type: 'purchase' });
  await rec.track('c', { shelf: 'basket', value: 2 });
  await rec.click('d', { shelf: 'home' });
  const told = ['shown home', 'click home', 'purchase home 19.5', 'purchase 0', 'click basket', 'purchase basket 2'];
  expect(toldBy(rec)).toEqual([...told, 'click home']);

  const log = rec.state.parts.history.shelfLog();
  const late = { item: 'd', time: log.at(-1).time + 8 * 864e5, onShelf: { value: 1 } };
  expect(shelfEventsOf([...log, late], 0).at(-1)).toEqual({ kind: 'purchase', value: 1, isNew: true });

  const other = await newDevice(OFFLINE);
  await other.rec.importData(await rec.exportData());
  expect(toldBy(other.rec)).toEqual([]);
  await rec.remove('a');
  expect(toldBy(rec).slice(0, 2)).toEqual(['shown home', 'purchase 0']);
  await rec.forget();
  expect((await rec.exportData()).shelves).toBeUndefined();

  for (const options of [{ value: -1 }, { value: '3' }, { shelf: '' }, { shelf: 'x'.repeat(65) }, { count: 0 }])
    await expect(rec.track('a', options)).rejects.toMatchObject({ code: 'invalid-input' });
  expect(await rec.exportData()).toMatchObject({ history: [] });
});

test('what consent does not cover is not told, and gives no purchase its shelf', async () => {
  const storage = memoryStorage();
  const set = vi.spyOn(storage, 'set');
  const { rec } = await newDevice(OFFLINE, { storage, store: 'after-consent', consents: false });
  await rec.click('a', { shelf: 'early' });
  expect(set).not.toHaveBeenCalled();
  await rec.setConsent(true, { earlier: false });
  await rec.track('a', { value: 3 });
  expect(toldBy(rec)).toEqual(['purchase 3']);

  const always = (await newDevice(OFFLINE, { storage, consents: false })).rec;
  await always.shown([], { shelf: 'home' });
  await always.setConsent(false);
  await always.shown([], { shelf: 'home' });
  await always.click('b', { shelf: 'home' });
  await always.setConsent(true);
  expect(toldBy(always)).toEqual(['purchase 3', 'shown home']);
  expect((await always.exportData()).shelves.map(({ shareable }) => shareable)).toEqual([
    false,
    true,
    true,
    false,
    false,
  ]);
});

test('a closing page leaves its click for the next one, which enters it once', async () => {
  const { rec, storage } = await newDevice(OFFLINE);
  const recording = rec.track('a', { shelf: 'home', value: 4 });
  expect(toldBy(rec)).toEqual(['click home', 'purchase home 4']);
  rec.state.parts.history.saveWaiting();
  await recording;
  const next = (await newDevice(OFFLINE, { storage })).rec;
  expect(toldBy(next)).toEqual(['click home', 'purchase home 4']);
  expect((await next.exportData()).history).toMatchObject([{ item: 'a', clicks: 1 }]);
});

test('a device keeps its arm, tags only what it showed in it, and a full log keeps what counts it once', async () => {
  const server = await liveServer();
  await startExperiment(server, 'home');
  const drawing = (byte: number) => (count: number) => new Uint8Array(count).fill(byte).fill(9, -1);
  const { rec, storage } = await newDevice(server, {
    consents: false,
    store: 'after-consent',
    randomBytes: drawing(200),
  });
  expect(rec.arm('home')).toBeUndefined();
  await rec.sync();
  await rec.shown([], { shelf: 'home' });
  expect([rec.arm('home'), rec.arm('other')]).toEqual(['for-you', undefined]);
  await rec.setConsent(true);
  expect((await rec.exportData()).shelves.map(({ shelf, arm }) => [shelf, arm])).toEqual([
    ['home', undefined],
    [undefined, 1],
  ]);

  const fresh = (await newDevice(server, { consents: false, randomBytes: drawing(2) })).rec;
  await fresh.sync();
  const next = (await newDevice(server, { storage, randomBytes: drawing(2) })).rec;
  expect([fresh.arm('home'), next.arm('home')]).toEqual(['trending', 'for-you']);

  await next.shown([], { shelf: 'home' });
  await next.track('first', { shelf: 'home', value: 7 });
  for (let i = 0; i < 260; i++) await next.track(`sku-${i}`, { shelf: 'home', count: 0 });
  for (let i = 0; i < 3; i++) await next.shown([], { shelf: 'home' });
  const { shelves } = await next.exportData();
  expect(shelves).toHaveLength(256);
  expect(shelves.slice(0, 3)).toMatchObject([{ arm: 1 }, { shelf: 'home', arm: 1 }, { item: 'first', value: 7 }]);
  expect(shelves.filter(({ item, shelf }) => shelf && !item)).toHaveLength(2);
});
