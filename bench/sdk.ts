import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { transformSync } from 'esbuild';
import express from 'express';
import type { Browser } from 'playwright-core';
import { total } from '@hushrec/shared/math';
import { encodeModel } from '@hushrec/shared/parameters';
import { reportBytes } from '@hushrec/shared/protocol';
import { syntheticDataset } from '@hushrec/simulator/synthetic';
import { train } from '@hushrec/simulator/training';
import { launchChromium } from './chromium.js';
import { type Figure, quantile } from './figure.js';

const DIST = join(dirname(createRequire(import.meta.url).resolve('@hushrec/client-sdk')), '..');
export const PHONE_SLOWDOWN = 4;
const BUNDLE = join(DIST, 'index.js');

/** Minified and gzipped, as an app's bundler would give them: the first load, the chunk that follows consent, and that for proofs. */
export function sdkBytes(): { first: number; later: number; proving: number } {
  const sizeOf = (...files: string[]): number => {
    const minified = files.map(
      (name) => transformSync(readFileSync(join(DIST, 'chunked', name), 'utf8'), { minify: true, format: 'esm' }).code,
    );
    return total(minified.map((code) => gzipSync(code, { level: 9 }).length));
  };
  return { first: sizeOf('index.js', 'core.js'), later: sizeOf('drafting.js'), proving: sizeOf('proving.js') };
}

export async function* benchSdk(): AsyncGenerator<Figure> {
  const { first, later, proving } = sdkBytes();
  yield { name: 'first load, minified and gzipped, with its libraries', value: first, unit: 'bytes', atMost: 60_500 };
  yield { name: 'loaded after consent', value: later, unit: 'bytes' };
  yield { name: 'loaded for proofs', value: proving, unit: 'bytes' };
  // A large epsilon gives this small population the widest model that a large one would get.
  const dataset = syntheticDataset({ users: 6000, items: 10_000, feedback: 'ratings', seed: 1 });
  const { plan, model } = await train(dataset, {
    trust: 'central',
    epsilon: 200,
    delta: 1e-5,
    recipe: 'auto',
    participation: 1,
    transport: 'memory',
    seed: 1,
  });
  const largest = Math.max(...plan.rounds.map((round) => reportBytes('central', round)));
  yield { name: 'largest central report', value: largest, unit: 'bytes', atMost: 4000 };

  const stored = JSON.stringify({
    version: 1,
    value: { digest: '', bytes: Buffer.from(encodeModel(model)).toString('base64') },
  });
  const times = await inChromium(`async () => {
    const { createRecommender } = await import('/sdk.js');
    const open = () => createRecommender({ url: '/', privacy: { trust: 'central', maxEpsilon: 4 } });
    await (await open()).close();
    const database = await new Promise((resolve) => (indexedDB.open('hushrec').onsuccess = ({ target }) => resolve(target.result)));
    database.transaction('state', 'readwrite').objectStore('state').put(${JSON.stringify(stored)}, 'hushrec:default:model');
    const rec = await open();
    const times = [];
    for (let i = 0; i < 300; i++) {
      const [{ item }] = rec.recommend();
      const start = performance.now();
      await rec.rate(item, 1 + (i % 5));
      if (rec.recommend({ count: 10 })[9].fallback) throw new Error('The model was not loaded.');
      times.push(performance.now() - start);
    }
    return times;
  }`);
  const name = `Chromium: rate, store, top 10 of 10,000 (${model.width + model.ranking.correlations.length} numbers each)`;
  yield { name, value: quantile(times, 0.5), unit: 'ms', atMost: 5 };
  yield { name: '  the same, 95th percentile', value: quantile(times, 0.95), unit: 'ms' };
}

export async function inChromium<T = number[]>(program: string, model?: Uint8Array, slowdown = 1): Promise<T> {
  const { browser, address, close } = await openSdkPage(model);
  try {
    const page = await browser.newPage();
    await page.goto(address);
    await (await page.context().newCDPSession(page)).send('Emulation.setCPUThrottlingRate', { rate: slowdown });
    return await page.evaluate(`(${program})()`);
  } finally {
    await close();
  }
}

/** A browser, and the address of an empty page from which it can import the SDK. */
export async function openSdkPage(
  model?: Uint8Array,
): Promise<{ browser: Browser; address: string; close(this: void): Promise<void> }> {
  const app = express()
    .get('/sdk.js', (_, response) => response.type('js').send(readFileSync(BUNDLE)))
    .get('/proving.js', (_, response) => response.type('js').send(readFileSync(join(DIST, 'proving.js'))))
    .get('/model', (_, response) => response.send(Buffer.from(model ?? []).toString('base64')))
    .get('/', (_, response) => response.send('<p>'));
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const browser = await launchChromium();
  const address = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { browser, address, close: () => browser.close().finally(() => server.close()) };
}
