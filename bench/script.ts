import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import type { Page } from 'playwright-core';
import { mintToken } from '@hushrec/aggregator';
import { launchChromium } from './chromium.js';
import { type Figure, quantile } from './figure.js';
import { itemAt } from './large-shop.js';
import { CLICKS, type LiveSite, withLiveSite } from './live-site.js';
import { startSite } from './script-site.js';

const SCRIPT = join(dirname(createRequire(import.meta.url).resolve('@hushrec/client-sdk')), '../script/hushrec.js');
const PAGES = 10;
/** Long enough for a page to sync and prepare its report. */
const STAY_MILLISECONDS = 3000;
const CASES = [
  ['central', 3700],
  ['split', 3700],
  ['local', 3700],
  ['central', 50_000],
] as const;

/** It runs before the script, on the pages without one too. */
const PROBE = `window.probe = { shift: 0, longest: 0 };
  new PerformanceObserver((list) => list.getEntries().forEach(({ value }) => (probe.shift += value))).observe({ type: 'layout-shift', buffered: true });
  new PerformanceObserver((list) => list.getEntries().forEach(({ duration }) => (probe.longest = Math.max(probe.longest, duration)))).observe({ type: 'longtask' });
  for (const name of ['pagehide', 'visibilitychange']) {
    let start;
    addEventListener(name, () => (start = performance.now()), true);
    addEventListener(name, () => (window.name = Number(window.name) + performance.now() - start));
  }
  probe.held = Number(window.name);
  window.name = 0;
  // A shelf fills in the task in which its list arrives.
  window.Worker = class extends Worker {
    constructor(...args) {
      super(...args);
      this.addEventListener('message', ({ data }) => data.value?.[0]?.item && !probe.filled && setTimeout(() => (probe.filled ??= performance.now() - probe.start)));
    }
  };`;

interface Probe {
  shift: number;
  longest: number;
  /** How long the page before this one was held as it closed. */
  held: number;
  filled?: number;
  cards: number;
  busy: number;
}

/** A visit of ten pages to a site with the script, in a new profile. Every page but the first is warm. */
export async function* benchScript(): AsyncGenerator<Figure> {
  const bytes = gzipSync(readFileSync(SCRIPT), { level: 9 }).length;
  yield { name: 'code that the main thread loads, gzipped', value: bytes, unit: 'bytes', atMost: 15_000 };
  const { BENCH_CASE = '' } = process.env;
  for (const [trust, size] of CASES.filter((own) => own.join().includes(BENCH_CASE))) {
    const catalogue = Array.from({ length: size }, (_, i) => ({ ...itemAt(i), url: `/on/${i}`, image: undefined }));
    yield* withLiveSite(trust, 1e6, (site) => visit(site, trust, size), catalogue);
  }
}

async function* visit({ url, secrets, helperKey }: LiveSite, trust: string, size: number): AsyncGenerator<Figure> {
  const [shop, front, browser] = [await startSite(), await startSite(), await launchChromium()];
  const requests: string[] = [];
  front.app.use((asked, answer) => {
    const { method, headers, url: path } = asked;
    requests.push(`${method} ${path}`);
    asked.pipe(
      request(url + path, { method, headers }, (given) =>
        given.pipe(answer.writeHead(given.statusCode ?? 502, given.headers)),
      ),
    );
  });
  const token = mintToken({ secret: secrets.enrolment[0], account: randomUUID() });
  const tag = `<script type="module" src="${front.origin}/hushrec.js" data-trust="${trust}" data-epsilon="${CLICKS.epsilon}"
    data-token-url="/token" data-links="" ${helperKey ? `data-helper-key="${helperKey}"` : ''}></script>`;
  shop.app.get('/token', (_, answer) => answer.type('text').send(token));
  shop.app.get('/:state/:item', ({ params: { state, item } }, answer) =>
    answer.send(`<!doctype html><link rel="icon" href="data:,"><script>${PROBE}</script>
      <style>hushrec-shelf { display: flow-root; min-height: 16rem }</style>
      <script type="module">probe.start = performance.now()</script>${state === 'on' ? tag : ''}
      <h1>Item ${Number(item)}</h1><hushrec-view item="sku-${Number(item)}"></hushrec-view>
      <hushrec-shelf kind="for-you" count="6"></hushrec-shelf><a id="next" href="${Number(item) + 1}">Next</a>`),
  );
  try {
    const page = await browser.newPage();
    const plain = await pagesFrom(page, `${shop.origin}/off/0`, 4);
    const all = await pagesFrom(page, `${shop.origin}/on/0`, PAGES);
    // The last page is left for another site, and so sends its report.
    await page.goto(`${shop.origin.replace('127.0.0.1', 'localhost')}/off/0`);
    await sleep(500);
    const warm = all.slice(1);
    if (warm.some(({ cards }) => cards === 0)) throw new Error('A shelf was not filled.');
    const median = (probes: Probe[], key: keyof Probe): number =>
      quantile(
        probes.map((own) => own[key] ?? NaN),
        0.5,
      );
    const most = (key: keyof Probe): number => Math.max(...warm.map((own) => own[key] ?? NaN));
    const extra = median(warm, 'busy') - median(plain.slice(1), 'busy');
    yield { name: `${trust}, ${size} items: main thread, over a plain page`, value: extra, unit: 'ms', atMost: 30 };
    yield { name: '  the longest task, if over 50 ms', value: most('longest'), unit: 'ms', atMost: 50 };
    yield { name: '  a closing page is held, at most', value: most('held'), unit: 'ms', atMost: 5 };
    yield {
      name: "  from the script's start to a filled shelf",
      value: median(warm, 'filled'),
      unit: 'ms',
      atMost: 150,
    };
    yield { name: '  layout shift, in thousandths', value: 1000 * most('shift'), unit: '', atMost: 0 };
    yield { name: `  requests in ${PAGES} pages`, value: requests.length, unit: '', atMost: 20 };
  } finally {
    await browser.close();
    for (const site of [shop, front]) site.close();
  }
}

async function pagesFrom(page: Page, first: string, count: number): Promise<Probe[]> {
  const session = await page.context().newCDPSession(page);
  await session.send('Performance.enable', { timeDomain: 'threadTicks' });
  const busy = async (): Promise<number> =>
    1000 *
    ((await session.send('Performance.getMetrics')).metrics.find(({ name }) => name === 'TaskDuration')?.value ?? NaN);
  const probes: Probe[] = [];
  await page.goto(first);
  await page.evaluate('window.hushrec?.then((rec) => rec.setConsent(true))');
  for (let place = 0; place < count; place++) {
    if (place > 0) await Promise.all([page.waitForNavigation(), page.evaluate('next.click()')]);
    await sleep(STAY_MILLISECONDS);
    // The browser counts from the start of each page.
    const own = await busy();
    const cards = await page.locator('[part~=item]').count();
    probes.push({ ...(await page.evaluate<Probe>('probe')), cards, busy: own });
  }
  return probes;
}
