import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { mintToken } from '@hushrec/aggregator';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { total } from '@hushrec/shared/math';
import { type Figure, quantile } from './figure.js';
import { bytesAt, Downloads, itemAt, random } from './large-shop.js';
import { type LiveSite, withLiveSite } from './live-site.js';
import { reportRequest, sendAll } from './load.js';
import { openSdkPage } from './sdk.js';

const ITEMS = 50_000;
const [EDITS, RELEASES, PAGES] = [200, 20, 7];
/** About the weight that a round waits for at epsilon 4. */
const REPORTS = 200;
const HISTORY = 100;

/** What a live `central` deployment of 50,000 items costs its server and its devices, as it is edited and learns. */
export function benchModel(): AsyncGenerator<Figure> {
  const items = Array.from({ length: ITEMS }, (_, i) => itemAt(i));
  return withLiveSite('central', REPORTS, (site) => measure(site, items), items);
}

async function* measure({ url, secrets }: LiveSite, items: CatalogueItem[]): AsyncGenerator<Figure> {
  const device = new Downloads(url);
  const whole = async (): Promise<number> => gzipSync(await bytesAt(`${url}/v1/model`)).length;
  yield {
    name: 'the first download, gzipped',
    value: total(await device.update()),
    unit: 'bytes',
    atMost: await whole(),
  };

  const [times, edits]: number[][] = [[], []];
  for (const { id, ...item } of items.slice(0, EDITS)) {
    const body = JSON.stringify({ ...item, numbers: { price: 1 + random() } });
    const headers = { authorization: `Bearer ${secrets.admin}`, 'content-type': 'application/json' };
    const started = performance.now();
    await bytesAt(`${url}/v1/admin/items/${id}`, { method: 'PUT', headers, body });
    times.push(performance.now() - started);
    edits.push(total(await device.update()));
  }
  yield {
    name: 'one edit, until the status shows it: the median',
    value: quantile(times, 0.5),
    unit: 'ms',
    atMost: 50,
  };
  yield { name: '  the longest', value: Math.max(...times), unit: 'ms' };
  yield {
    name: '  the download after it, with the status: the largest',
    value: Math.max(...edits),
    unit: 'bytes',
    atMost: 5000,
  };

  const releases: number[][] = [];
  for (let release = 0; release < RELEASES; release++) {
    const { status } = device;
    const requests = Array.from({ length: REPORTS }, (_, i) =>
      reportRequest(device.report(), mintToken({ secret: secrets.enrolment[0], account: `${release} ${i}` })),
    );
    await sendAll([url], requests);
    while ((await device.fetchStatus()).plan.seed === status.plan.seed) await sleep(100);
    releases.push(await device.update());
  }
  const [rest, factors] = [0, 1].map((part) => releases.map((bytes) => bytes[part]));
  yield {
    name: 'after a release, popularity and the status: the median',
    value: quantile(rest, 0.5),
    unit: 'bytes',
    atMost: 20_000,
  };
  yield { name: '  the mean', value: total(rest) / RELEASES, unit: 'bytes' };
  yield {
    name: '  releases that replaced the slow file',
    value: rest.filter((bytes) => bytes > 20_000).length,
    unit: `of ${RELEASES}`,
  };
  yield { name: '  the factors beside that: the mean', value: total(factors) / RELEASES, unit: 'bytes' };
  yield {
    name: 'the first download by then',
    value: total(await new Downloads(url).update()),
    unit: 'bytes',
    atMost: await whole(),
  };
  yield* warmPages(url);
}

/** Each page is a new tab, on a device that has the model and a history in IndexedDB. */
async function* warmPages(url: string): AsyncGenerator<Figure> {
  const { browser, address, close } = await openSdkPage();
  try {
    const context = await browser.newContext();
    const onPage = async (program: string): Promise<[result: number, heapBytes: number]> => {
      const page = await context.newPage();
      await page.goto(address);
      const result: number = await page.evaluate(`import('/sdk.js').then(async ({ createRecommender }) => {
        const started = performance.now();
        const rec = (window.rec = await createRecommender({ url: '${url}', privacy: { trust: 'central', maxEpsilon: 4 } }));
        ${program}
        if (rec.recommend()[9].fallback) throw new Error('The model was not loaded.');
        return performance.now() - started;
      })`);
      const session = await context.newCDPSession(page);
      await session.send('HeapProfiler.collectGarbage');
      const heap = (await session.send('Runtime.getHeapUsage')) as { usedSize: number; backingStorageSize?: number };
      await page.evaluate('rec.close()');
      await page.close();
      return [result, heap.usedSize + (heap.backingStorageSize ?? 0)];
    };
    const [cold] = await onPage(
      `await rec.sync(); for (let i = 0; i < ${HISTORY}; i++) await rec.click('sku-' + 97 * i);`,
    );
    yield { name: `Chromium: a first visit, with its download and ${HISTORY} clicks`, value: cold, unit: 'ms' };
    const pages: [number, number][] = [];
    for (let page = 0; page < PAGES; page++) pages.push(await onPage(''));
    const [time, heap] = [0, 1].map((k) =>
      quantile(
        pages.map((figures) => figures[k]),
        0.5,
      ),
    );
    yield { name: 'Chromium: a warm page, up to its first list', value: time, unit: 'ms', atMost: 100 };
    yield { name: '  its heap and buffers', value: heap / 1e6, unit: 'MB', atMost: 30 };
  } finally {
    await close();
  }
}
