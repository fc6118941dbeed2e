import { describe, expect, test } from 'vitest';
import { SHOP } from '../support/live.js';
import { snippetShop } from '../support/snippet-shop.js';
import { goBack, leave, SOON, stockBrowsers, until } from '../support/stock-tabs.js';

const openIn = stockBrowsers();
const holdsTicket = (tab) => until(tab, 'window.rec?.visit.isHeld');
const historyOf = (tab) => tab.evaluate('rec.exportData().then(({ history }) => history.map(({ item }) => item))');

// A browser may decline to keep a page that is left in the middle of a request, which a busy machine makes likelier.
describe.each(['Chromium', 'Firefox'] as const)('in %s', { retry: 3, timeout: 60_000 }, (name) => {
  const open = (shop, path: string) => openIn(name, shop, path);

  test('Back restores a page, which syncs, hears other tabs, and reports as it closes', async () => {
    const shop = await snippetShop();
    const tab = await open(shop, '/sku-0');
    await holdsTicket(tab);
    await leave(tab, '/sku-1', `rec.click('sku-2')`);
    await holdsTicket(tab);
    // The record of this page's report must reach the ledger, though the first page's request ends after it.
    await tab.evaluate(`addEventListener('pagehide', () => {
      localStorage.departed = JSON.parse(localStorage['hushrec:default:departure']).value.sent.revision;
    })`);
    await goBack(tab);
    await holdsTicket(tab);
    await expect.poll(shop.counted, SOON).toEqual(['sku-0', 'sku-1', 'sku-2']);
    await expect.poll(shop.sockets, SOON).toBe(name === 'Firefox' ? 0 : 1);
    const { history, sent } = await tab.evaluate('rec.exportData()');
    expect(history.map(({ item, clicks }) => `${item} ${clicks}`)).toEqual(['sku-0 1', 'sku-2 1', 'sku-1 1']);
    expect(sent).toHaveLength(1);
    expect(await tab.evaluate('rec.state.contributor.ledger.charges[0].revision - localStorage.departed')).toBe(0);

    // A frame is another tab to the SDK, and does not hide this one, which would make it sync.
    await tab.evaluate(`document.body.append(Object.assign(document.createElement('iframe'), { src: '/about' }))`);
    await until(tab, `frames[0].location.pathname === '/about'`);
    await tab.evaluate(`frames[0].eval(\`import('/sdk.js')
      .then((sdk) => sdk.createRecommender({ url: '/unused', privacy: { trust: 'central', maxEpsilon: 4 } }))
      .then((other) => other.click('sku-3'))\`)`);
    await until(tab, `rec.recommend({ seen: 'only' }).some(({ item }) => item === 'sku-3')`);
    await tab.close();
    await expect.poll(shop.counted, SOON).toEqual(['sku-0', 'sku-1', 'sku-2', 'sku-3']);
    expect([await shop.reports(), (await shop.server.overview()).refusals]).toEqual([1, []]);
  });

  test('a restored page obeys an erasure and a withdrawal that it missed', async () => {
    const shop = await snippetShop();
    const tab = await open(shop, '/sku-0');
    const meanwhile = async (act: string, path: string, onClick?: string) => {
      await holdsTicket(tab);
      await leave(tab, path, onClick);
      await holdsTicket(tab);
      await tab.evaluate(act);
    };
    await meanwhile(`rec.forget().then(() => rec.click('sku-4'))`, '/sku-1', `rec.click('sku-3')`);
    await goBack(tab);
    await holdsTicket(tab);
    expect(await tab.evaluate(`rec.click('sku-5').then(() => rec.recommend({ seen: 'only' }).length)`)).toBe(2);
    await meanwhile('rec.setConsent(false)', '/sku-5');
    await expect.poll(shop.counted, SOON).toEqual(['sku-4', 'sku-5']);

    const before = await shop.acknowledged();
    await goBack(tab);
    await until(tab, '!rec.getSnapshot().consent');
    expect(await tab.evaluate('rec.sync().then(({ outcome }) => outcome)')).toBe('no-consent');
    expect(await shop.acknowledged()).toBe(before);
  });

  test('events that were only in memory do not outlive an erasure that their page missed', async () => {
    const shop = await snippetShop();
    const tab = await open(shop, '/about');
    const opening = `import('/sdk.js').then((sdk) => sdk.createRecommender({
      url: '/unused', privacy: { trust: 'central', maxEpsilon: 4 }, store: 'after-consent' }))`;
    await tab.evaluate(`${opening}.then((opened) => (window.rec = opened).click('sku-1'))`);
    await leave(tab, '/about/');
    await tab.evaluate(`${opening}.then((other) => other.forget())`);
    await goBack(tab);
    await tab.evaluate(`rec.setConsent(true).then(() => rec.click('sku-2'))`);
    expect(await historyOf(tab)).toEqual(['sku-2']);
  });

  test.each([
    ['as it is shipped', false, 1],
    ['as a bundler has renamed it', true, 2],
  ])('code that failed to load, %s, is loaded by a later sync', async (_, isBundled, chunks) => {
    // Each chunk first meets an error, and then the HTML that many sites give for any unknown path.
    const failures = new Map<string, number>();
    const intercept = ({ path }, response, next) => {
      const isLate =
        path.endsWith('.js') && path !== '/sdk.js' && !RegExp(`(from|import)".${path}"`).test(shop.files['sdk.js']);
      const count = failures.get(path) ?? 0;
      if (!isLate || count === 2) return next();
      failures.set(path, count + 1);
      response.status(count === 0 ? 503 : 200).send('<p>Not now');
    };
    const shop = await snippetShop({ trust: 'split' }, SHOP, { isBundled, intercept });
    const tab = await open(shop, '/sku-0');
    await until(tab, `/could not be loaded/.test(window.rec?.getSnapshot().error?.message)`);
    await expect.poll(() => tab.evaluate('rec.sync().then(({ outcome }) => outcome)'), SOON).toBe('contributed');
    await tab.evaluate('rec.sync()');
    expect([failures.size, shop.loads.filter((path) => failures.has(path)).length]).toEqual([chunks, chunks]);
  });
});

// Firefox keeps no such page.
test('in Chromium, a page that is left in the middle of a download is restored, and finishes its sync', async () => {
  let release;
  const held = new Promise((resolve) => (release = resolve));
  let isAsked = false;
  const intercept = async ({ path }, response, next) => {
    if (!path.startsWith('/slow/')) return next();
    isAsked = true;
    await held;
    response.send(Buffer.from(await (await fetch(shop.server.url + path.slice(5))).arrayBuffer()));
  };
  const shop = await snippetShop({}, SHOP, { intercept });
  const tab = await openIn('Chromium', shop, '/about');
  await tab.evaluate(`import('/sdk.js')
      .then((sdk) => sdk.createRecommender({ url: '/slow', privacy: { trust: 'central', maxEpsilon: 4 } }))
      .then((opened) => void (window.rec = opened).sync())`);
  await expect.poll(() => isAsked, SOON).toBe(true);
  await leave(tab, '/about/', '', false);
  release();
  await goBack(tab);
  await until(tab, 'rec.getSnapshot().hasModel');
});
