import { once } from 'node:events';
import { join } from 'node:path';
import express from 'express';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium, newPage } from '../support/browser.js';
import { ROOT } from '../support/command.js';
import { liveServer, nextRound, openCounts, storeOf } from '../support/live.js';

const browser = await launchChromium();
afterAll(() => browser.close());

/** `before` runs in each page ahead of the SDK. */
async function openSite(trust: string, before: string, headers = {}) {
  const server = await liveServer({ trust, allowedOrigins: ['*'] });
  const options = JSON.stringify({ url: server.url, privacy: server.privacy, token: server.token('ann'), links: [] });
  const site = express()
    .use((_, response, next) => (response.set({ 'access-control-allow-origin': '*', ...headers }), next()))
    .use(express.static(join(ROOT, 'packages/client-sdk/dist'), { index: false }))
    .post('/analytics', () => {})
    .use((_, response) =>
      response.send(`<link rel="icon" href="data:,"><script type="module">import { createRecommender } from '/index.js';
        ${before}; window.rec = await createRecommender(${options}); await rec.setConsent(true);window.isReady = true;</script>`),
    )
    .listen(0, '127.0.0.1');
  await once(site, 'listening');
  onTestFinished(() => void site.close().closeAllConnections());
  const { page } = await newPage(browser);
  onTestFinished(() => page.context().close());
  const enter = async (tab) => {
    await tab.goto(`http://127.0.0.1:${(site.address() as any).port}/`);
    await tab.waitForFunction('window.isReady');
    return tab;
  };
  return { server, page: await enter(page), enter };
}

const CLICK_AND_SYNC = `rec.click('sku-0').then(() => rec.sync()).then(({ outcome, error }) => [outcome, error?.code, rec.recommend()[0].item])`;

test('a connection to IndexedDB that closes without a word is opened again', async () => {
  const { page } = await openSite(
    'central',
    `const { transaction } = IDBDatabase.prototype;
    IDBDatabase.prototype.transaction = function (...given) { return transaction.apply(window.database = this, given); }`,
  );
  await page.evaluate('database.close()');
  expect(await page.evaluate(CLICK_AND_SYNC)).toEqual(['contributed', undefined, 'sku-1']);
});

test.each(['central', 'local'])('under %s, a full localStorage stops no report', async (trust) => {
  const fill = `for (let size = 2 ** 22, i = 0; size >= 1; i++) try { localStorage[i] = 'x'.repeat(size); } catch { size >>= 1; }`;
  const { page } = await openSite(trust, fill);
  expect(await page.evaluate(CLICK_AND_SYNC)).toEqual(['contributed', undefined, 'sku-1']);
});

test('a page that the browser denies all storage and locks recommends from memory', async () => {
  const { page } = await openSite('central', '', { 'content-security-policy': 'sandbox allow-scripts' });
  expect(await page.evaluate(CLICK_AND_SYNC)).toEqual(['failed', 'no-storage', 'sku-1']);
  expect(
    await page.evaluate('rec.forget().then(() => rec.setConsent(false)).then(() => rec.getSnapshot().consent)'),
  ).toBe(false);
});

test("a closing page's report that finds no room beside the site's analytics is made up for in the next round", async () => {
  const analytics = `for (const name of ['pagehide', 'visibilitychange'])
    addEventListener(name, () => navigator.sendBeacon('/analytics', 'x'.repeat(65_500)), true)`;
  const { server, page, enter } = await openSite('central', analytics);
  await page.evaluate(`rec.startSync(); rec.click('sku-2')`);
  await page.waitForFunction('rec.visit.isHeld');
  await page.goto('about:blank');
  await enter(page);
  expect((await server.overview()).round.reports).toBe(0);
  await nextRound(server);
  await page.evaluate(CLICK_AND_SYNC);
  expect(Object.keys(await openCounts(server, await storeOf(server))).sort()).toEqual(['sku-0', 'sku-2']);
});
