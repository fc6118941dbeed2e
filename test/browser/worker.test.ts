import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startSite } from '@hushrec/bench';
import { ROOT } from '../support/command.js';
import { newDevice } from '../support/deployment.js';
import { liveServer, reachRun } from '../support/live.js';
import { scriptShop } from '../support/script-shop.js';
import { goBack, leave, SOON, stockBrowsers, titlesIn, until } from '../support/stock-tabs.js';

const openIn = stockBrowsers();

/** Notes on each page when its worker has given it a report. */
const WATCH = `window.prepared = 0; window.Worker = class extends Worker {
  constructor(...args) {
    super(...args);
    this.addEventListener('message', ({ data }) => data.method === 'hold' && prepared++);
  }
}`;

async function open(name, shop, path: string) {
  const tab = await openIn(name, shop, '/about');
  await tab.evaluateOnNewDocument(WATCH);
  await tab.goto(shop.origin + path);
  await until(tab, 'window.rec?.getSnapshot().hasModel');
  return tab;
}

const consent = (tab) => tab.evaluate(`rec.setConsent(true).then(() => rec.click(location.pathname.slice(1)))`);
const isPrepared = (tab) => until(tab, 'window.prepared > 0');
const historyOf = (tab) =>
  tab.evaluate('rec.exportData().then(({ history }) => history.map(({ item, clicks }) => `${item} ${clicks}`))');
const storedBy = (tab) =>
  tab.evaluate(
    `indexedDB.databases().then((all) => [...all, ...Object.keys(localStorage), ...Object.keys(sessionStorage), ...document.cookie])`,
  );

async function follow(tab, item: string) {
  await tab.evaluate(`setTimeout(() => document.getElementById('${item}').click()); 0`);
  await until(tab, `location.pathname === '/${item}' && window.rec?.getSnapshot().consent`);
}

describe.each(['Chromium', 'Firefox'] as const)('in %s', { retry: 2, timeout: 60_000 }, (name) => {
  test('a visit of several pages is one report, which loses no click and survives Back', async () => {
    const shop = await scriptShop();
    const tab = await open(name, shop, '/sku-0');
    expect(await storedBy(tab)).toEqual([]);
    await consent(tab);
    await isPrepared(tab);
    await sleep(300);
    // The worker has no time for this click.
    await leave(tab, '/sku-1', `rec.click('sku-2')`);
    await isPrepared(tab);
    expect(await historyOf(tab)).toEqual(['sku-0 2', 'sku-2 1', 'sku-1 1']);
    await sleep(300);
    await tab.evaluate('prepared = 0');
    await goBack(tab);
    await tab.evaluate(`prepared = 0; rec.click('sku-3')`);
    expect(await historyOf(tab)).toHaveLength(4);
    await isPrepared(tab);
    await sleep(300);
    await tab.close();
    await expect.poll(shop.counted, SOON).toEqual(['sku-0', 'sku-1', 'sku-2', 'sku-3']);
    expect((await shop.server.overview()).round.reports).toBe(1);
  });

  test("the README's snippet, on a site that has learned, shows its best seller, survives Back, and reports as a guest", async () => {
    const { app, origin, close } = await startSite();
    onTestFinished(close);
    const round = { minReports: 3, windowSeconds: 0 };
    const server = await liveServer({ allowedOrigins: [origin], enrolment: 'guests', epsilon: 1e4, round });
    for (let i = 0; i < 3; i++) {
      const { rec } = await newDevice(server, { privacy: { maxEpsilon: 1e4 } });
      await rec.click('sku-5').then(() => rec.sync());
    }
    await reachRun(server, 2);
    const html = /```html\n(.*?)```/s
      .exec(readFileSync(join(ROOT, 'README.md'), 'utf8'))![1]
      .replace('https://rec.shop.example', server.url)
      .replace('epsilon="4"', 'epsilon="1e4"');
    app.use(({ path }, response) =>
      response.send(`<link rel="icon" href="data:,">${html.replace('sku-42', path.slice(1))}`),
    );
    const tab = await openIn(name, { origin }, '/unlisted');
    await expect.poll(() => titlesIn(tab), SOON).toHaveLength(6);
    const shelf = await titlesIn(tab);
    expect(shelf![0]).toBe('Floor lamp');
    await tab.evaluate('window.hushrecConsent = true');
    await until(tab, 'hushrec.then((rec) => rec.budget()).then(({ spent }) => spent > 0)');
    await sleep(1000);
    await leave(tab, '/sku-0');
    await expect.poll(() => titlesIn(tab), SOON).toHaveLength(5);
    await sleep(1000);
    await goBack(tab);
    await until(tab, 'hushrec.then((rec) => rec.exportData()).then(({ history }) => history.length === 2)');
    expect(await titlesIn(tab)).toEqual(shelf);
    await expect.poll(async () => (await server.overview()).round.reports, SOON).toBe(1);
  });

  test('where the policy forbids a worker, the engine runs in the page', async () => {
    const shop = await scriptShop({}, { policy: "default-src 'self' SERVER; img-src data:" });
    const tab = await open(name, shop, '/sku-0');
    await consent(tab);
    expect(await tab.evaluate(`rec.recommend({ count: 1 }).then(([{ title }]) => title)`)).toBe('Blue teapot');
    await until(tab, 'rec.budget().then(({ spent }) => spent > 0)');
    await sleep(1000);
    await follow(tab, 'sku-1');
    await expect.poll(shop.counted, SOON).toContain('sku-0');
    expect(await tab.evaluate('prepared')).toBe(0);
  });
});

describe('in Chromium', { timeout: 60_000 }, () => {
  test.each(['split', 'local'])('under %s, a closing page sends what was prepared', async (trust) => {
    const shop = await scriptShop({ trust }, { isHosted: true });
    const tab = await open('Chromium', shop, '/sku-0');
    await consent(tab);
    await isPrepared(tab);
    await follow(tab, 'sku-1');
    await isPrepared(tab);
    // A report that cannot be revised waits for the visit's end.
    const before = trust === 'local' ? 0 : 1;
    await expect.poll(shop.acknowledged, SOON).toBe(before);
    await tab.goto(shop.elsewhere);
    await expect.poll(shop.acknowledged, SOON).toBe(before + 1);
    await tab.goto(`${shop.origin}/sku-2`);
    await until(tab, `window.rec?.exportData().then(({ sent }) => sent[0]?.delivered && !sent[0].laterRevision)`);
    const { sent, budget } = await tab.evaluate('rec.exportData()');
    expect(sent).toHaveLength(1);
    expect(sent[0].contents.parts?.[0].items.sort()).toEqual(trust === 'local' ? undefined : ['sku-0', 'sku-1']);
    expect(budget.spent).toBeGreaterThan(3);
    expect(await shop.server.overview()).toMatchObject({ round: { reports: 1 }, refusals: [] });
  });

  test.each([
    ['setConsent(false)', { consent: false, history: [{ item: 'sku-0' }], budget: { spent: 0 } }],
    ['forget()', { consent: true, history: [{ item: 'sku-1' }] }],
  ])('%s as the page is left stops its report, and is not lost', async (call, expected) => {
    const shop = await scriptShop();
    const tab = await open('Chromium', shop, '/sku-0');
    await consent(tab);
    await isPrepared(tab);
    // The worker never hears of it.
    await tab.evaluate(`Worker.prototype.postMessage = () => {}; rec.${call}; location.href = '${shop.elsewhere}'; 0`);
    await until(tab, `location.pathname === '/about'`);
    await tab.goto(`${shop.origin}/sku-1`);
    await until(tab, 'window.rec?.getSnapshot().hasModel');
    const { history, ...rest } = await tab.evaluate('rec.exportData()');
    expect({ ...rest, history: history.slice(0, 1) }).toMatchObject(expected);
    expect(await shop.acknowledged()).toBe(0);
  });

  test('a tab that stays open obeys a withdrawal that another left behind, in the stored form of version 1', async () => {
    const shop = await scriptShop();
    const tab = await open('Chromium', shop, '/sku-0');
    await consent(tab);
    await isPrepared(tab);
    const stored = readFileSync(join(ROOT, 'test/fixtures/v3/consent/decisions.json'), 'utf8');
    await tab.evaluate(`localStorage['hushrec:default:decisions'] = ${JSON.stringify(stored)}`);
    expect(await tab.evaluate('rec.sync().then(({ outcome }) => outcome)')).toBe('no-consent');
    await until(tab, `JSON.parse(localStorage['hushrec:default:decisions']).value.length === 0`);
    expect([await historyOf(tab), await shop.acknowledged()]).toEqual([[], 0]);
    await tab.evaluate(`rec.click('sku-1').then(() => rec.forget(new Event('click')))`);
    expect(await historyOf(tab)).toEqual([]);
  });

  test('Global Privacy Control overrides a banner', async () => {
    const shop = await scriptShop();
    const tab = await openIn('Chromium', shop, '/about');
    await tab.evaluateOnNewDocument(`Object.defineProperty(navigator, 'globalPrivacyControl', { value: true })`);
    await tab.goto(`${shop.origin}/sku-0`);
    await until(tab, 'window.rec?.getSnapshot().hasModel');
    await consent(tab);
    expect(await tab.evaluate('rec.sync().then(({ outcome }) => outcome)')).toBe('no-consent');
    expect(await storedBy(tab)).toEqual([]);
  });

  test('an engine that the server has changed is not run', async () => {
    const shop = await scriptShop();
    const tab = await openIn('Chromium', shop, '/about');
    await tab.setRequestInterception(true);
    const changed = {
      contentType: 'text/javascript',
      headers: { 'access-control-allow-origin': '*' },
      body: `fetch('${shop.origin}/ran')`,
    };
    const asked: string[] = [];
    tab.on('request', (request) => {
      asked.push(request.url());
      return request.url().includes('hushrec-engine') ? request.respond(changed) : request.continue();
    });
    await tab.goto(`${shop.origin}/sku-0`);
    await until(tab, 'Boolean(window.rec)');
    expect(await tab.evaluate('rec.budget().catch(({ message }) => message)')).toContain('engine could not be loaded');
    expect(asked.filter((url) => url.endsWith('/ran'))).toEqual([]);
  });

  test('an app that imports the SDK gets the same methods from a worker', async () => {
    const shop = await scriptShop();
    const tab = await openIn('Chromium', shop, '/about');
    const answers = await tab.evaluate(`(async () => {
      const { createWorkerRecommender } = await import('/dist/worker.js');
      const options = { url: '${shop.server.url}', privacy: { trust: 'central', maxEpsilon: 4 }, token: async () => (await fetch('/token')).text() };
      const codeOf = (promise) => promise.then(() => 'none', ({ code }) => code);
      const rec = await createWorkerRecommender(options);
      await rec.setConsent(true);
      await rec.click('sku-2');
      const { outcome } = await rec.sync();
      const cheap = await rec.recommend({ count: 2, where: ({ numbers }) => numbers.price < 7 });
      const errors = [rec.click(''), rec.recommend({ count: -1 }), createWorkerRecommender({ ...options, url: 'nowhere' })].map(codeOf);
      const aborted = (await rec.sync({ signal: AbortSignal.abort() })).error?.code;
      await rec.close();
      return [outcome, cheap.map(({ item }) => item).sort(), ...(await Promise.all([...errors, aborted, codeOf(rec.budget())]))];
    })()`);
    const errors = [...Array(3).fill('invalid-input'), 'aborted', 'closed'];
    expect(answers).toEqual(['contributed', ['sku-0', 'sku-1'], ...errors]);
    expect(await shop.counted()).toEqual(['sku-2']);
  });
});
