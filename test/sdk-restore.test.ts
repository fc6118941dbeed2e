import { expect, onTestFinished, test, vi } from 'vitest';
import { memoryStorage } from '@hushrec/client-sdk';
import { newDevice } from './support/deployment.js';

/** A page whose readings of the store can be held up, as the back-forward cache does. `other` is the next page. */
async function openPage() {
  const [store, fetch] = [memoryStorage(), vi.fn(() => Promise.reject(new Error('offline')))];
  const { rec: other } = await newDevice({ url: '/hushrec' }, { storage: store });
  const page = new EventTarget();
  vi.stubGlobal('addEventListener', page.addEventListener.bind(page));
  onTestFinished(() => void vi.unstubAllGlobals());
  let delay = Promise.resolve();
  const storage = { ...store, get: (key) => delay.then(() => store.get(key)) };
  const { rec } = await newDevice({ url: '/hushrec' }, { storage, fetch });
  onTestFinished(() => rec.close().then(() => other.close()));
  const holdUp = () => {
    let release!: () => void;
    delay = new Promise((resolve) => (release = resolve));
    return release;
  };
  const fire = (name: string) => page.dispatchEvent(Object.assign(new Event(name), { persisted: true }));
  return { rec, other, fetch, holdUp, fire };
}

const pause = () => new Promise((resolve) => setTimeout(resolve, 20));

test('a page that is back from the cache makes no request until it has read its consent, however slow the store', async () => {
  const { rec, fetch, holdUp, fire } = await openPage();
  const release = holdUp();
  fire('pageshow');
  const syncing = rec.sync();
  await pause();
  const whileReading = fetch.mock.calls.length;
  release();
  await syncing;
  expect([whileReading, fetch.mock.calls.length]).toEqual([0, 1]);
});

test.each([
  ['is counted once', 'exportData', [1]],
  ['is counted once if no other page has opened', 'budget', [1]],
  ['stays erased if the next page has erased it', 'forget', []],
])('a click that was being stored as its page went into the cache %s', async (_, method, clicks) => {
  const { rec, other, holdUp, fire } = await openPage();
  const release = holdUp();
  const clicking = rec.click('sku-1');
  fire('pagehide');
  await pause();
  await other[method]();
  fire('pageshow');
  release();
  await clicking;
  expect((await rec.exportData()).history.map((entry) => entry.clicks)).toEqual(clicks);
});
