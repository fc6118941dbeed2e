import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium, launchStock, newPage } from '../support/browser.js';
import { sendRule } from '../support/catalogue.js';
import { newDevice } from '../support/deployment.js';
import { startExperiment } from '../support/experiments.js';
import { RECORD_SHIFTS } from '../support/layout-shifts.js';
import { liveServer, reachRun, SHOP } from '../support/live.js';

const browser = await launchChromium();
afterAll(() => browser.close());

const SOON = { timeout: 15_000, interval: 25 };
const HOSTILE = '<img src=x onerror="document.title=1">';
const ITEMS = [...SHOP, { id: 'sku-6', title: HOSTILE, tags: ['odd'], numbers: { price: 1 } }].map((item) => ({
  ...item,
  url: `/items/${item.id}`,
}));
const RESERVE = 'hushrec-shelf { display: flow-root; min-height: 16rem }';
const EARLY_CONSENT = '<script src="/consent.js"></script>';
const FILES = {
  '/site.css': ['text/css', `${RESERVE} .own { color: rgb(1, 2, 3) } .tall { height: 400px }`],
  // The worker's address needs this. Markup stays forbidden.
  '/policy.js': ['text/javascript', `trustedTypes.createPolicy('default', { createScriptURL: (url) => url })`],
  '/consent.js': ['text/javascript', 'window.hushrecConsent = true'],
};

/** A site under a strict content security policy, whose pages are the bodies given by path. */
async function newSite(pages: Record<string, string>, settings = {}) {
  const site = createServer((request, response) => {
    const path = request.url!;
    const [type, text] = FILES[path] ?? [
      'text/html',
      `<!doctype html><html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,"><link rel="stylesheet" href="/site.css">
      <script src="/policy.js"></script><meta name="color-scheme" content="light dark">
      <script type="module" src="${server.url}/hushrec.js" data-trust="central" data-epsilon="4"></script>${pages[path] ?? ''}`,
    ];
    const policy = `default-src 'self'; img-src data:; script-src 'self' ${server.url}; connect-src ${server.url}; worker-src blob:; require-trusted-types-for 'script'`;
    response.writeHead(200, { 'content-type': type, 'content-security-policy': policy }).end(text);
  }).listen(0, '127.0.0.1');
  await once(site, 'listening');
  onTestFinished(() => void site.close().closeAllConnections());
  const origin = `http://127.0.0.1:${(site.address() as AddressInfo).port}`;
  const server = await liveServer({ enrolment: 'guests', allowedOrigins: [origin], ...settings }, ITEMS);
  const { page, errors } = await newPage(browser);
  onTestFinished(() => page.context().close());
  page.setDefaultTimeout(SOON.timeout);
  const call = (method: string, ...args: unknown[]) =>
    page.evaluate(async ([name, given]) => (await (window as any).hushrec)[name](...given), [method, args]);
  return {
    origin,
    server,
    page,
    errors,
    call,
    open: (path = '/') => page.goto(origin + path),
    history: async () => (await call('exportData')).history.map(({ item, clicks, events }) => [item, events ?? clicks]),
    async shelf(id: string): Promise<string[]> {
      await page.locator(`#${id}[state]`).waitFor({ state: 'attached' });
      return page.locator(`#${id} [part=item]`).evaluateAll((cards) => cards.map(({ dataset }) => dataset.item));
    },
  };
}

test('each kind of shelf fills, after the view, as a labelled list of links and with no layout shift', async () => {
  const { server, page, open, shelf, history, errors } = await newSite(
    {
      '/': `<hushrec-shelf id="mine" count="3" currency="EUR"></hushrec-shelf>
      <hushrec-shelf id="trending" kind="trending" count="1"><p class="tall">Our own</p></hushrec-shelf>
      <hushrec-shelf id="similar" kind="similar" count="1"></hushrec-shelf>
      <hushrec-shelf id="basket" kind="basket" items="sku-2, sku-0" tags="garden"></hushrec-shelf>
      <hushrec-shelf id="again" kind="again"></hushrec-shelf>
      <hushrec-shelf id="rest" kind="trending" distinct></hushrec-shelf>
      <hushrec-view item="sku-0"></hushrec-view><hushrec-view item="sku-0"></hushrec-view>
      <hushrec-view item="sku-4" type="purchase"></hushrec-view>`,
    },
    { round: { minReports: 30, windowSeconds: 1 } },
  );
  for (let i = 0; i < 30; i++) {
    const { rec } = await newDevice(server);
    await rec.click('sku-3');
    await rec.sync();
    await rec.close();
  }
  await reachRun(server, 2);
  await page.setViewportSize({ width: 360, height: 2000 });
  // The script runs only once the page has been painted.
  await page.route('**/hushrec.js', async (route) => {
    await page.waitForFunction(() => performance.getEntriesByName('first-contentful-paint').length > 0);
    await route.continue();
  });
  await page.addInitScript(RECORD_SHIFTS);
  await open();

  expect(await shelf('trending')).toEqual(['sku-3']);
  expect(await shelf('similar')).toEqual(['sku-1']);
  expect(await shelf('basket')).toEqual(['sku-3']);
  expect(await shelf('again')).toEqual(['sku-4']);
  const mine = await shelf('mine');
  expect(mine).toHaveLength(3);
  expect([...new Set([...mine, 'sku-1', 'sku-3']), ...(await shelf('rest'))].sort().join(' ')).toBe(
    'sku-1 sku-2 sku-3 sku-5 sku-6',
  );
  expect(await history()).toEqual([
    ['sku-0', [['view', 1]]],
    ['sku-4', [['purchase', 1]]],
  ]);

  const first = ITEMS.find(({ id }) => id === mine[0])!;
  const link = page.getByRole('list', { name: 'Recommended for you' }).getByRole('listitem').getByRole('link').first();
  expect(await link.ariaSnapshot()).toContain(`${first.title} €${first.numbers.price}.00`);
  expect(await page.getByText('Our own').isVisible()).toBe(false);
  expect(await page.evaluate('layoutShifts()')).toEqual([]);
  expect(await page.evaluate('[document.documentElement.scrollWidth, localStorage.length]')).toEqual([360, 0]);
  await page.unrouteAll();
  await page.keyboard.press('Tab');
  await page.keyboard.press('Enter');
  await page.waitForURL(`**${first.url}`);
  expect(errors).toEqual([]);
});

test('a named shelf follows its rules, also after Back and beside a filter in the page', async () => {
  const { server, page, open, shelf, call } = await newSite({
    '/': `${EARLY_CONSENT}<hushrec-shelf id="home" name="home" count="3" without-tags="kitchen, odd"></hushrec-shelf>
    <hushrec-shelf id="none" all-tags="garden, home"></hushrec-shelf>`,
  });
  await sendRule(server, 'lamp', { action: 'pin', items: ['sku-5'], shelf: 'home', position: 2 });
  await open();
  expect([await shelf('home'), await shelf('none')]).toEqual([['sku-2', 'sku-5', 'sku-3'], []]);
  expect(await page.locator('#home [data-pinned]').getAttribute('data-item')).toBe('sku-5');
  const filtered = await page.evaluate(
    `hushrec.then((rec) => rec.trending({ count: 2, shelf: 'home', where: ({ item }) => item !== 'sku-0' }))`,
  );
  expect(filtered).toMatchObject([{ item: 'sku-1' }, { item: 'sku-5', pinned: true }]);
  await open('/other');
  await sendRule(server, 'recall', { action: 'hide', items: ['sku-2'], shelf: 'home' });
  await call('sync');
  await page.goBack();
  await expect.poll(() => shelf('home'), SOON).toEqual(['sku-5', 'sku-3']);
});

test('a template is styled by the site, catalogue text stays text, and a failed shelf keeps its content', async () => {
  const { page, open, shelf, errors } = await newSite({
    '/': `<hushrec-shelf id="plain" tags="odd"></hushrec-shelf>
      <hushrec-shelf id="own" tags="odd" currency="USD"><template>
        <a class="own" data-field="url title"></a><b data-field="price"></b><button data-field="item">Add</button>
      </template></hushrec-shelf>
      <hushrec-shelf id="a" kind="best">Kept</hushrec-shelf><hushrec-shelf id="b" count="six">Kept</hushrec-shelf>
      <hushrec-shelf id="c" kind="similar">Kept</hushrec-shelf><hushrec-shelf id="d" currency="$">Kept</hushrec-shelf>
      <hushrec-shelf id="e" variety="2">Kept</hushrec-shelf><hushrec-shelf id="f" tags="none"><p>Kept</p></hushrec-shelf>`,
  });
  await open();
  for (const id of ['plain', 'own']) expect(await shelf(id)).toEqual(['sku-6']);
  expect(await page.getByRole('link', { name: HOSTILE }).count()).toBe(2);
  expect(await page.locator('img').count()).toBe(0);
  expect(await page.evaluate(`getComputedStyle(document.querySelector('.own')).color`)).toBe('rgb(1, 2, 3)');
  expect([await page.locator('b').textContent(), await page.locator('button').getAttribute('value')]).toEqual([
    '$1.00',
    'sku-6',
  ]);
  for (const id of 'abcdef') {
    expect(await shelf(id)).toEqual([]);
    expect(await page.locator(`#${id}`).innerText()).toBe('Kept');
  }
  expect(errors.map((error) => /<hushrec-shelf>: (\w+)/.exec(error)?.[1])).toEqual([
    'kind',
    'count',
    'kind',
    'currency',
    'variety',
  ]);
});

test('a shelf keeps its order under the pointer, with the focus and after Back, and needs no network', async () => {
  const { page, open, shelf, call, errors } = await newSite({
    '/': `${EARLY_CONSENT}<hushrec-shelf id="used" count="2"></hushrec-shelf><hushrec-shelf id="idle" count="2"></hushrec-shelf>`,
    ...Object.fromEntries(ITEMS.map(({ id, url }) => [url, `<hushrec-view item="${id}"></hushrec-view>`])),
  });
  await page.mouse.move(0, 800);
  await open();
  await call('sync');
  const link = page.locator('#used a').first();
  const uses = [
    [() => link.hover(), () => page.mouse.move(0, 800)],
    [() => link.focus(), () => link.blur()],
  ];
  for (const [begin, end] of uses) {
    const before = await shelf('used');
    await begin();
    await call('click', before[0]);
    await expect.poll(() => shelf('idle'), SOON).not.toContain(before[0]);
    expect(await shelf('used')).toEqual(before);
    await end();
    await expect.poll(() => shelf('used'), SOON).toEqual(await shelf('idle'));
  }

  const seen = await shelf('used');
  await page.route('**/v1/**', (route) => route.abort());
  await link.click();
  await page.waitForURL('**/items/*');
  await expect.poll(async () => (await call('exportData')).history.length, SOON).toBe(3);
  await page.mouse.move(0, 800);
  await page.goBack();
  expect(await shelf('used')).toEqual(seen);
  await page.reload();
  expect(await shelf('used')).toHaveLength(2);
  expect(await shelf('used')).not.toContain(seen[0]);
  expect(errors.filter((error) => !error.includes('ERR_FAILED'))).toEqual([]);
});

test('a view waits until the tab is shown, follows its item, and is a plain click where there are no views', async () => {
  const { page, open, call, history, errors } = await newSite(
    { '/': '<hushrec-view item="sku-0"></hushrec-view>' },
    { events: { play: 2 } },
  );
  await page.addInitScript(
    `window.state = 'hidden'; Object.defineProperty(document, 'visibilityState', { get: () => state })`,
  );
  await open();
  await call('sync');
  expect(await history()).toEqual([]);
  await page.evaluate(`state = 'visible'; document.dispatchEvent(new Event('visibilitychange'))`);
  await expect.poll(history, SOON).toEqual([['sku-0', 1]]);
  await page.evaluate(`window.view = document.querySelector('hushrec-view'); document.body.append(view)`);
  await page.evaluate(`view.setAttribute('item', 'sku-1')`);
  await expect.poll(history, SOON).toEqual([
    ['sku-0', 1],
    ['sku-1', 1],
  ]);
  expect(errors).toEqual([]);
});

test('a visitor consents, sees their data in words, exports it, erases it and withdraws', async () => {
  const { page, open, call, shelf, history, errors } = await newSite({
    '/': `<hushrec-view item="sku-0"></hushrec-view><hushrec-shelf id="mine"></hushrec-shelf>
      <hushrec-privacy><template><p data-text="export">Exportieren</p></template></hushrec-privacy>`,
  });
  const press = (name: string) => page.getByRole('button', { name, exact: true }).click();
  const storedOrders = () => page.evaluate(`localStorage.getItem('hushrec:default:shelves')`);
  await open();
  await shelf('mine');
  await page.getByRole('checkbox').check();
  await expect.poll(() => page.evaluate('hushrecConsent'), SOON).toBe(true);
  for (const item of ['sku-2', 'sku-4']) await call('click', item);
  await call('sync');
  await page.getByText('See my data').click();
  const reports = page.locator('[part=reports]');
  await reports.getByText(/was delivered.*Garden spade/).waitFor();
  expect(await reports.textContent()).not.toMatch(/Red teapot|sku-|\d\.\d/);
  expect(await page.locator('[part=history]').textContent()).toContain('Red teapot');
  expect(await page.getByText('in what order').count()).toBe(1);
  const [download] = await Promise.all([page.waitForEvent('download'), press('Exportieren')]);
  expect(JSON.parse(readFileSync(await download.path(), 'utf8')).history).toHaveLength(3);

  await press('Erase my data');
  await press('Cancel');
  expect(await history()).toHaveLength(3);
  await press('Erase my data');
  await press('Erase');
  await page.getByText('has been erased').waitFor();
  await reports.getByText('no longer kept').waitFor();
  expect(await history()).toEqual([]);
  await expect.poll(() => shelf('mine'), SOON).toContain('sku-0');

  expect(await storedOrders()).toContain('sku-0');
  await page.evaluate('window.hushrecConsent = false');
  await page.getByRole('checkbox', { checked: false }).waitFor();
  expect(await storedOrders()).toBeNull();
  expect(errors).toEqual([]);
});

test('Global Privacy Control overrides a banner, and the visitor is told', async () => {
  const { page, open, call } = await newSite({ '/': `${EARLY_CONSENT}<hushrec-privacy></hushrec-privacy>` });
  await page.addInitScript('navigator.globalPrivacyControl = true');
  await open();
  await page.getByText('Global Privacy Control').waitFor();
  expect(await page.getByRole('checkbox').isDisabled()).toBe(true);
  expect((await call('exportData')).consent).toBe(false);
});

test('with no model and no network, the site’s own content stays', async () => {
  const { page, open, call } = await newSite({ '/': '<hushrec-shelf><p>Our own</p></hushrec-shelf>' });
  await page.route('**/v1/**', (route) => route.abort());
  await open();
  expect((await call('sync')).outcome).toBe('failed');
  expect(await page.getByText('Our own').isVisible()).toBe(true);
  expect(await page.locator('[part=item]').count()).toBe(0);
});

test('on an origin that is not allowed, the console says why the shelf is empty', async () => {
  const { page, open } = await newSite({ '/': '<hushrec-shelf></hushrec-shelf>' }, { allowedOrigins: [] });
  const warning = page.waitForEvent('console', (message) => message.type() === 'warning');
  await open();
  expect((await warning).text()).toMatch(/^Hushrec: .* allows this page's origin/);
});

test('a page from the back-forward cache keeps its order, until the history is erased', async () => {
  const { origin } = await newSite({
    '/': `${EARLY_CONSENT}<hushrec-view item="sku-0"></hushrec-view><hushrec-shelf count="7"></hushrec-shelf>`,
    '/next': '<hushrec-view item="sku-1"></hushrec-view>',
  });
  const stock = await launchStock('Chromium');
  onTestFinished(() => stock.close());
  const page = await stock.newPage();
  const shelf = () =>
    page.evaluate(
      `[...document.querySelector('hushrec-shelf').shadowRoot.querySelectorAll('[part=item]')].map((card) => card.dataset.item)`,
    );
  const seen = () => page.evaluate('hushrec.then((rec) => rec.exportData()).then(({ history }) => history.length)');
  await page.goto(origin);
  await expect.poll(shelf, SOON).toHaveLength(6);
  const order = await shelf();
  // The shelf is being ranked again as the page is left, and that ranking ends after Back.
  await page.evaluate(`hushrec.then((rec) => new Promise((isRanking) => {
    const { recommend } = rec;
    rec.recommend = async (options) => {
      rec.recommend = recommend;
      isRanking();
      await new Promise((isBack) => addEventListener('pageshow', isBack));
      return recommend(options);
    };
    document.querySelector('hushrec-shelf').setAttribute('label', 'For you');
  }))`);
  await page.evaluate('window.wasCached = true');
  await page.goto(`${origin}/next`);
  await expect.poll(seen, SOON).toBe(2);
  await page.goBack();
  expect([await page.evaluate('wasCached'), await seen()]).toEqual([true, 2]);
  await page.evaluate(`hushrec.then((rec) => rec.sync()).then(() => document.querySelector('hushrec-shelf').updates)`);
  expect(await shelf()).toEqual(order);
  await page.evaluate('hushrec.then((rec) => rec.forget())');
  await expect.poll(shelf, SOON).toHaveLength(7);
});

test("a view's details reach the worker, and rank gives back the page's own objects", async () => {
  const { page, open, errors } = await newSite({
    '/': '<hushrec-view item="rare" item-title="Oolong pearls" item-tags="tea, loose leaf,"></hushrec-view>',
  });
  await open();
  const details = `hushrec.then((rec) => rec.exportData()).then(({ history }) => history[0]?.details)`;
  await expect.poll(() => page.evaluate(details)).toEqual({ title: 'Oolong pearls', tags: ['tea', 'loose leaf'] });
  const answers = await page.evaluate(`hushrec.then(async (rec) => {
    const hits = ['Steel fork', 'Oolong tin'].map((title) => ({ item: title, title, node: document.body, open() {} }));
    const ranked = await rec.rank([...hits, 'sku-3']);
    return [ranked[0] === hits[1], ranked.length, await rec.rank([{}]).catch(({ code }) => code)];
  })`);
  expect([answers, errors]).toEqual([[true, 3, 'invalid-input'], []]);
});

test('shelves count themselves once seen, follow their arm, and count a click that leaves the page and its purchase', async () => {
  const { server, page, open, shelf, call, history, errors } = await newSite({
    '/': `<hushrec-shelf id="home" name="home" arms="again" count="2"></hushrec-shelf>
      <hushrec-shelf id="own" name="own"><a id="ours" data-item="x-1" href="#x">Ours</a></hushrec-shelf>
      ${'<p class="tall"></p>'.repeat(3)}<hushrec-shelf id="low" kind="trending"></hushrec-shelf>`,
    '/order': '<hushrec-view item="sku-3" type="purchase" value="19.5"></hushrec-view>',
  });
  await startExperiment(server, 'home', { arms: ['trending', 'again'] });
  await startExperiment(server, 'own', { arms: ['old', 'new'] });
  const shared = async () =>
    ((await call('exportData')).shelves ?? [])
      .filter(({ shareable }) => shareable)
      .map(({ shelf: name, item, value, experiment }) =>
        [name, item, value, experiment && 'in arm'].filter(Boolean).join(' '),
      );
  await open();
  const [listed, arm] = [await shelf('home'), await call('arm', 'home')];
  expect([listed.length, await page.getAttribute('#home', 'arm')]).toEqual([arm === 'again' ? 0 : 2, arm]);
  expect([await shelf('own'), await page.getAttribute('#own', 'arm')]).toEqual([[], await call('arm', 'own')]);

  await call('setConsent', true);
  await expect.poll(async () => (await shared()).sort(), SOON).toEqual(['home in arm', 'own in arm']);
  await page.click('#ours');
  await page.click('#low [data-item=sku-3] a');
  await page.waitForURL('**/items/sku-3');
  await open('/order');
  const used = async () => (await shared()).filter((event) => !event.endsWith('in arm'));
  await expect.poll(used, SOON).toEqual(['own x-1', 'trending', 'trending sku-3', 'sku-3 19.5']);
  expect([await call('arm', 'home'), await history()]).toEqual([arm, [['sku-3', [['purchase', 1]]]]]);
  expect(errors).toEqual([]);

  // The server must not be able to turn a shelf that tells nothing into the visitor's purchases.
  await startExperiment(server, 'trending', { arms: ['again', 'for-you'] });
  await open();
  await call('sync');
  await expect.poll(() => errors.join(), SOON).toContain('To allow that, add arms=');
  expect([(await shelf('low')).length > 1, await page.getAttribute('#low', 'arm')]).toEqual([true, null]);
});
