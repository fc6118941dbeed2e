import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { mintToken, native } from '@hushrec/aggregator';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { publicUniform, total } from '@hushrec/shared/math';
import {
  filesIn,
  type LivePublished,
  type Manifest,
  type Parts,
  publishedOf,
  readParts,
} from '@hushrec/shared/parameters';
import { encodePayload, Random } from '@hushrec/shared/privacy';
import { FileStore, READS_MANIFESTS, type Status } from '@hushrec/shared/protocol';
import { LIVE_QUERIES, NOTHING } from '@hushrec/shared/queries';
import type { TimedEvents } from '@hushrec/shared/ranking';
import { launchChromium } from './chromium.js';
import { type Figure, quantile } from './figure.js';
import { type LiveSite, withLiveSite } from './live-site.js';
import { reportRequest, sendAll } from './load.js';
import { liveReport } from './proofs.js';
import { BUNDLE } from './sdk.js';
import express from 'express';

const ITEMS = 50_000;
const [EDITS, RELEASES, PAGES] = [200, 20, 7];
/** About the weight that a round waits for at epsilon 4, and the length of a visit. */
const [REPORTS, VISIT] = [200, 10];
const HISTORY = 100;

const random = publicUniform('model');
const word = (): string => Math.floor(36 ** 3 + 20_000 * random() ** 3).toString(36);

function itemAt(i: number): CatalogueItem {
  const words = Array.from({ length: 4 }, word);
  return {
    id: `sku-${i}`,
    title: words.join(' '),
    tags: [`kind ${i % 20}`, `brand ${Math.floor(300 * random())}`, `colour ${Math.floor(12 * random())}`],
    numbers: { price: Math.round(10_000 * random()) / 100 },
    url: `https://shop.example/products/${words.join('-')}`,
    image: `https://cdn.shop.example/images/${Math.floor(36 ** 8 * random()).toString(36)}.jpg`,
  };
}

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

/** Fetches what a device would, and counts the bytes. */
class Downloads {
  status!: Status;
  private readonly files = new FileStore(native);
  private parts?: Parts;

  constructor(private readonly url: string) {}

  async fetchStatus(): Promise<Status> {
    return (await fetch(`${this.url}/v1/round`, { headers: { accept: READS_MANIFESTS.accept } })).json();
  }

  /** The bytes of everything but the factors, and those of the factors. */
  async update(): Promise<number[]> {
    const status = (this.status = await this.fetchStatus());
    const manifest = status.manifests?.[status.model] as Manifest;
    const bytes = [JSON.stringify(status).length, 0];
    for (const file of filesIn(manifest).filter(({ digest }) => !this.files.has(digest))) {
      this.files.save(await bytesAt(`${this.url}/v1/models/${file.digest}`));
      bytes[Number(file === manifest.live?.factors)] += gzipSync(this.files.bytes(file.digest)).length;
    }
    this.parts = readParts(manifest, this.files, this.parts);
    return bytes;
  }

  /** Of a visit to items that are drawn by Zipf's law. It answers only the query about popularity. */
  report(): Uint8Array {
    const published = publishedOf(this.parts as Parts) as LivePublished;
    const [round] = this.status.plan.rounds;
    const numbers = Int32Array.from({ length: VISIT }, () => (7919 * Math.floor(ITEMS ** random())) % ITEMS);
    const events = { numbers, values: new Float64Array(VISIT).fill(1), firstNew: 0 } as TimedEvents;
    const answers = round.queries.map((query, i) =>
      i === 0 ? LIVE_QUERIES.popularity.contribute(published, events, query) : NOTHING,
    );
    return liveReport(this.status, encodePayload('central', round, answers, randomBytes(16), new Random(randomBytes)));
  }
}

async function bytesAt(address: string, init?: RequestInit): Promise<Uint8Array> {
  const response = await fetch(address, init);
  if (!response.ok) throw new Error(await response.text());
  return new Uint8Array(await response.arrayBuffer());
}

/** Each page is a new tab, on a device that has the model and a history in IndexedDB. */
async function* warmPages(url: string): AsyncGenerator<Figure> {
  const app = express()
    .get('/sdk.js', (_, response) => response.type('js').send(readFileSync(BUNDLE)))
    .get('/', (_, response) => response.send('<p>'));
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const browser = await launchChromium();
  try {
    const context = await browser.newContext();
    const onPage = async (program: string): Promise<[result: number, heapBytes: number]> => {
      const page = await context.newPage();
      await page.goto(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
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
    await browser.close();
    server.close();
  }
}
