import { expect, onTestFinished, test, vi } from 'vitest';
import { memoryStorage } from '@hushrec/client-sdk';
import { newDevice } from './support/deployment.js';

test('a page that is back from the cache makes no request until it has read its consent, however slow the store', async () => {
  const page = new EventTarget();
  vi.stubGlobal('addEventListener', page.addEventListener.bind(page));
  onTestFinished(() => void vi.unstubAllGlobals());
  const [store, fetch] = [memoryStorage(), vi.fn(() => Promise.reject(new Error('offline')))];
  let delay = Promise.resolve();
  const storage = { ...store, get: async (key) => (await delay, store.get(key)) };
  const { rec } = await newDevice({ url: '/hushrec' }, { storage, fetch });
  onTestFinished(() => rec.close());

  let release!: () => void;
  delay = new Promise((resolve) => (release = resolve));
  page.dispatchEvent(Object.assign(new Event('pageshow'), { persisted: true }));
  const syncing = rec.sync();
  await new Promise((resolve) => setTimeout(resolve, 20));
  const whileReading = fetch.mock.calls.length;
  release();
  await syncing;
  expect([whileReading, fetch.mock.calls.length]).toEqual([0, 1]);
});
