import { once } from 'node:events';
import { join } from 'node:path';
import express from 'express';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium, newPage } from '../support/browser.js';
import { ROOT } from '../support/command.js';
import { newServer } from '../support/deployment.js';
import { finishRun } from '../support/reports.js';

const browser = await launchChromium();
afterAll(() => browser.close());

const OPEN = `import { createRecommender } from './sdk.js';
  const open = (url, options) => createRecommender({ ...options, url, privacy: { trust: 'central', maxEpsilon: 4 } });`;
const FILES = {
  '/': '<link rel="icon" href="data:,"><script type="module" src="page.js"></script>',
  '/page.js': `${OPEN} window.openRec = async (...given) => void (window.rec = await open(...given));`,
  '/worker.js': `${OPEN} onmessage = async ({ data }) => {
    const rec = await open(data);
    await rec.rate('sku-9', 2);
    await rec.setConsent(true);
    postMessage([(await rec.sync()).outcome, rec.recommend({ count: 99 }).length]);
  };`,
};

/** A site on another origin than the aggregator, under a policy that allows no eval and no WebAssembly. */
async function openSite(settings = {}, options = {}) {
  const app = express();
  const site = app.listen(0, '127.0.0.1');
  await once(site, 'listening');
  onTestFinished(() => void site.close().closeAllConnections());
  const origin = `http://127.0.0.1:${(site.address() as any).port}`;
  const server = await newServer({ enrolment: 'open', allowedOrigins: [origin], ...settings });
  const policy = `default-src 'none'; img-src data:; script-src 'self'; connect-src ${server.url} ${server.url.replace('http', 'ws')}`;
  app.get('/sdk.js', (_, response) => response.sendFile('index.js', { root: join(ROOT, 'packages/client-sdk/dist') }));
  app.use(({ path }, response) =>
    response
      .set('content-security-policy', policy)
      .type(path === '/' ? 'html' : 'js')
      .send(FILES[path]),
  );
  const { page, errors } = await newPage(browser);
  const enter = async (tab) => {
    await tab.goto(origin);
    await tab.evaluate(`openRec('${server.url}', ${JSON.stringify(options)})`);
    return tab;
  };
  return { server, page: await enter(page), errors, enter };
}

test('history, model and budget survive a reload, with the aggregator gone', async () => {
  const { server, page, errors, enter } = await openSite({ users: 1 });
  expect(
    await page.evaluate(
      `rec.rate('sku-1', 5).then(() => rec.setConsent(true)).then(() => rec.sync()).then((result) => result.outcome)`,
    ),
  ).toBe('contributed');
  await finishRun(server);
  const state = `({ list: rec.recommend(), budget: rec.budget(), snapshot: rec.getSnapshot() })`;
  const before = await page.evaluate(`rec.sync().then(() => ${state})`);
  await server.close();
  await enter(page);
  expect(await page.evaluate(state)).toEqual(before);
  expect(before).toMatchObject({ snapshot: { hasModel: true, consent: true }, list: { length: 10 } });
  expect(errors).toEqual([]);
});

test('it runs in a Web Worker, and shares its state with the page', async () => {
  const { server, page, errors } = await openSite();
  const answer = await page.evaluate(`new Promise((resolve, reject) => {
    Object.assign(new Worker('worker.js', { type: 'module' }), { onmessage: ({ data }) => resolve(data), onerror: reject }).postMessage('${server.url}');
  })`);
  expect(answer).toEqual(['contributed', 11]);
  await expect.poll(() => page.evaluate(`rec.budget().spent > 0 && rec.predict('sku-3').value`)).toBe(2);
  expect(errors).toEqual([]);
});

test("two tabs neither spend twice nor lose each other's events", async () => {
  const { server, page, enter } = await openSite();
  const tabs = [page, await enter(await page.context().newPage())];
  await page.evaluate('rec.setConsent(true)');
  const busy = (tab: number) =>
    `Promise.all([rec.sync(), ...Array.from({ length: 200 }, (_, i) => [rec.rate('${tab}-' + i, 3), rec.click('shared')]).flat()])`;
  await Promise.all(tabs.map((tab, number) => tab.evaluate(busy(number))));
  for (const tab of tabs) {
    const { history, sent } = await tab.evaluate('rec.exportData()');
    expect([history.length, history.find(({ item }) => item === 'shared').clicks, sent.length]).toEqual([401, 400, 1]);
  }
  expect((await server.overview()).round.reports).toBe(1);
});

test('a full store gives a typed error, and nothing is sent', async () => {
  const { server, page } = await openSite();
  await page.evaluate('rec.setConsent(true)');
  await page.evaluate(
    `IDBObjectStore.prototype.put = () => { throw new DOMException('no room', 'QuotaExceededError'); }; 0`,
  );
  expect(
    await page.evaluate(
      `Promise.all([rec.rate('sku-1', 5).catch((error) => error.code), rec.sync().then(({ error }) => error.code)])`,
    ),
  ).toEqual(['storage-full', 'storage-full']);
  expect((await server.overview()).round.reports).toBe(0);
});

test('background sync hears of a new model over the socket, and close() ends the socket', async () => {
  const { server, page } = await openSite({ users: 1 });
  const sockets = async () => /hushrec_sockets (\d+)/.exec(await (await server.asAdmin('/metrics')).text())![1];
  await page.evaluate('void rec.startSync({ intervalSeconds: 120 })');
  await expect.poll(sockets, { timeout: 20_000 }).toBe('1');
  await finishRun(server);
  await expect.poll(() => page.evaluate('rec.getSnapshot().hasModel'), { timeout: 40_000 }).toBe(true);
  await page.evaluate('rec.close()');
  await expect.poll(sockets, { timeout: 20_000 }).toBe('0');
});

test('persist() asks the browser, and a device that is erased all the same starts again without consent', async () => {
  const { page, enter } = await openSite();
  const { origin } = new URL(page.url());
  const session = await page.context().newCDPSession(page);
  const { browserContextId } = (await session.send('Target.getTargetInfo')).targetInfo;
  expect(await page.evaluate(`rec.rate('sku-1', 5).then(() => rec.setConsent(true)).then(() => rec.persist())`)).toBe(
    false,
  );
  const control = await browser.newBrowserCDPSession();
  await control.send('Browser.grantPermissions', { origin, browserContextId, permissions: ['durableStorage'] });
  expect(await page.evaluate('rec.persist()')).toBe(true);
  await session.send('Storage.clearDataForOrigin', { origin, storageTypes: 'all' });
  await enter(page);
  expect(await page.evaluate('rec.exportData()')).toMatchObject({ history: [], consent: false, budget: { spent: 0 } });
});

test("with store: 'after-consent' the browser holds nothing until then, and both tabs' events afterwards", async () => {
  const { page, errors, enter } = await openSite({}, { store: 'after-consent' });
  const other = await enter(await page.context().newPage());
  await page.evaluate(`rec.sync().then(() => rec.forget()).then(() => rec.rate('sku-1', 5))`);
  await other.evaluate(`rec.rate('sku-2', 4); dispatchEvent(new Event('pagehide'))`);
  const held = `indexedDB.databases().then((all) => [all.length, localStorage.length, sessionStorage.length, document.cookie])`;
  expect(await page.evaluate(held)).toEqual([0, 0, 0, '']);
  await page.evaluate('rec.setConsent(true, { earlier: false })');
  await other.evaluate(`dispatchEvent(new Event('visibilitychange'))`);
  const third = await enter(await page.context().newPage());
  const items = () => third.evaluate('rec.exportData().then(({ history }) => history.map(({ item }) => item).sort())');
  await expect.poll(items, { timeout: 10_000 }).toEqual(['sku-1', 'sku-2']);
  expect(errors).toEqual([]);
});
