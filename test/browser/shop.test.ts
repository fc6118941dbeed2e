import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { READS_MANIFESTS } from '@hushrec/shared/protocol';
import { SIGNALS } from '@hushrec/shared/ranking';
import { PRODUCTS } from '../../examples/shop/catalogue.js';
import { habitsOf } from '../../examples/shop/habits.js';
import { PAST_ORDERS } from '../../examples/shop/orders.js';
import { launchChromium, newPage } from '../support/browser.js';
import { ROOT } from '../support/command.js';

const browser = await launchChromium();
afterAll(() => browser.close());

const PATIENTLY = { timeout: 120_000 };
const SOON = { timeout: 20_000 };
const TITLES = PRODUCTS.map(({ title }) => title);
const HEADPHONES = ['Hush Wireless Headphones', 'Feather Headphones', 'Nightfall Headphones'];

const named = (title: string) => PRODUCTS.find((product) => product.title === title)!;
const titleOf = (item: string | number) => PRODUCTS.find(({ id }) => id === item)!.title;

/** The titles that each of many shoppers opens in a visit. None of them ever comes to the shop. */
const OPENED = Array.from({ length: 800 }, (_, i) => [...new Set(habitsOf(-1 - i)().map(([item]) => titleOf(item)))]);

/** The share of a list that a shopper goes on to open, among those who open any of `given`. */
function precision(list: string[], given?: string[]): number {
  const peers = OPENED.filter((titles) => !given || titles.some((title) => given.includes(title)));
  return peers.flat().filter((title) => list.includes(title)).length / (peers.length * list.length);
}

async function startShop(trust: string) {
  const shop = spawn(
    process.execPath,
    ['--conditions=hushrec-source', '--import', 'tsx', 'examples/shop/server.ts', '--port', '0', '--trust', trust],
    { cwd: ROOT },
  );
  const exited = once(shop, 'exit');
  let output = '';
  for (const stream of [shop.stdout, shop.stderr]) stream.on('data', (chunk) => (output += chunk));
  await vi.waitUntil(() => output.includes('Ctrl-C') || shop.exitCode !== null, PATIENTLY);
  expect(output).toContain('Ctrl-C');
  const [, url, aggregator, secret] = /Shop: +(\S+)\s+Dashboard: (\S+)\/admin \(secret (\S+)\)/.exec(output)!;
  let openDoors!: () => void;
  const doors = new Promise<void>((resolve) => (openDoors = resolve));
  return {
    url,
    aggregator,
    openDoors,
    output: () => output,
    visit: (hash = '') => visit(`${url}/${hash}`, doors),
    edit: (method: string, id: string, item?: object) =>
      fetch(`${aggregator}/v1/admin/items/${id}`, {
        method,
        headers: { authorization: `Bearer ${secret}`, 'content-type': 'application/json' },
        body: item && JSON.stringify(item),
      }),
    stop: async () => void (shop.kill(), await exited),
  };
}

async function visit(url: string, doors: Promise<void>) {
  const { page, errors } = await newPage(browser);
  page.setDefaultTimeout(SOON.timeout);
  onTestFinished(() => page.context().close());
  // Shoppers come once a page asks for progress, so holding that back keeps the first day still on any machine.
  await page.route('**/progress', (route) => doors.then(() => route.continue()));
  const [requests, reports]: [string[], number[]] = [[], []];
  page.on('request', (request) => {
    requests.push(request.url());
    if (request.method() === 'POST' && request.url().endsWith('/v1/reports'))
      reports.push(request.postDataBuffer().length);
  });
  await page.goto(url);
  await page.locator('.card').first().waitFor();
  const press = (name: string) => page.getByRole('button', { name }).first().click();
  const shelf = (id: string): Promise<string[]> => page.locator(`#${id} h3`).allTextContents();
  const department = (name: string) => page.locator('#filters label', { hasText: name }).click();
  async function go(name: 'Home' | 'Basket' | 'Buy again') {
    await page.getByRole('navigation').getByRole('link', { name }).click();
    await page.locator({ Home: '#home', Basket: '#basket', 'Buy again': '#again' }[name]).waitFor();
  }
  async function view(...titles: string[]) {
    for (const title of titles) {
      await page.evaluate((hash) => (location.hash = hash), named(title).url);
      await page.getByRole('heading', { level: 1, name: title }).waitFor();
    }
  }
  return {
    page,
    requests,
    reports,
    press,
    shelf,
    department,
    go,
    view,
    // A round can close while a report is on its way.
    errors: () => errors.filter((error) => !error.includes('409')),
    async add(...titles: string[]) {
      for (const title of titles) {
        await view(title);
        await press(`Add to basket: ${title}`);
      }
    },
    async consentAndView(title: string) {
      await page.getByLabel('Help improve').check();
      await view(title);
      await go('Home');
      await press('What left this device');
    },
    rounds: async () => Number(/from (\d+) round/.exec(await page.locator('#progress').textContent())?.[1] ?? 0),
  };
}

describe('under central trust', () => {
  let shop: Awaited<ReturnType<typeof startShop>>;
  beforeAll(async () => void (shop = await startShop('central')), PATIENTLY.timeout);
  afterAll(() => shop.stop());

  test('three views of headphones bring headphones on the first day, and no request tells of them', async () => {
    const { page, shelf, department, go, requests, reports, errors } = await shop.visit();
    const first = await shelf('for-you');
    expect(new Set(first.map((title) => named(title).tags[1])).size).toBeGreaterThanOrEqual(4);
    await department('Audio');
    for (const title of HEADPHONES) {
      await page.locator('#everything').getByRole('link', { name: title }).click();
      await page.getByRole('heading', { level: 1, name: title }).waitFor();
      const similar = await shelf('similar');
      expect(similar).not.toContain(title);
      expect(named(similar[0]).tags[1]).toBe('Headphones');
      await go('Home');
    }
    await department('All');
    const list = await shelf('for-you');
    expect(list[0]).toMatch(/Headphones$/);
    expect(list.filter((title) => title.endsWith('Headphones')).length).toBeGreaterThanOrEqual(2);
    expect(list.filter((title) => HEADPHONES.includes(title))).toEqual([]);

    const own = ['/', '/style.css', '/main.js', '/settings', '/progress'].map((path) => shop.url + path);
    const others = requests.filter((url) => !own.includes(url)).map((url) => url.replace(shop.aggregator, ''));
    for (const path of others) expect(path).toMatch(/^\/v1\/(round|models?\/[0-9a-f]+)$/);
    expect(reports).toEqual([]);
    expect(errors()).toEqual([]);
  });

  test('a basket of spades brings garden things, and buy again shows only purchases', async () => {
    const { page, shelf, go, view, add, press, errors } = await shop.visit('#/item/radio-1');
    await view('Dusk Lamp');
    await add('Cocoa Mug', 'Border Spade', 'Trench Spade');
    await go('Basket');
    await press('One fewer: Cocoa Mug');
    await press('One more: Border Spade');
    await page.reload();
    await page.locator('#total', { hasText: '$115.00' }).waitFor();
    const extras = await shelf('goes-with');
    expect(extras.map((title) => named(title).tags[0])).toEqual(Array(6).fill('Garden'));
    expect(extras.filter((title) => title.endsWith('Spade'))).toEqual([]);

    const bought = async () => (await shelf('bought')).sort();
    await go('Buy again');
    expect(await bought()).toEqual([]);
    await go('Basket');
    await press('Check out');
    await expect.poll(bought, SOON).toEqual(['Border Spade', 'Trench Spade']);
    expect(await page.locator('#basket-count').textContent()).toBe('0');

    await press('Load past orders');
    const past = new Set(PAST_ORDERS.map(({ item }) => titleOf(item)));
    await expect.poll(bought, SOON).toEqual([...past, 'Border Spade', 'Trench Spade'].sort());

    // Signing in again must not count the same orders twice.
    await Promise.all([page.waitForResponse('**/orders'), press('Load past orders')]);
    await press('What left this device');
    const [download] = await Promise.all([page.waitForEvent('download'), press('Export my data')]);
    const { history, sent } = JSON.parse(readFileSync(await download.path(), 'utf8'));
    expect(history.find(({ item }) => item === 'candle-2').events).toEqual([['purchase', 3]]);
    expect(sent).toEqual([]);
    expect(errors()).toEqual([]);
  });

  test('the department and the price filter every shelf', async () => {
    const { page, shelf, department, errors } = await shop.visit();
    await department('Kitchen');
    await page.getByLabel('Price').selectOption('Under $25');
    const matching = PRODUCTS.filter(({ tags, numbers }) => tags[0] === 'Kitchen' && numbers.price < 25);
    const titles = matching.map(({ title }) => title).sort();
    expect((await shelf('everything')).sort()).toEqual(titles);
    expect(await shelf('for-you')).toHaveLength(6);
    expect([...(await shelf('for-you')), ...(await shelf('trending'))].sort()).toEqual(titles);
    expect(errors()).toEqual([]);
  });

  test('a purchase can be made by keyboard, and no page is wider than a phone', async () => {
    const { page, shelf, errors } = await shop.visit();
    await page.setViewportSize({ width: 360, height: 740 });
    const [title] = await shelf('for-you');
    async function enter(selector: string, key = 'Tab') {
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
      for (let i = 0; i < 20 && !(await page.locator(`${selector}:focus`).count()); i++) await page.keyboard.press(key);
      await page.keyboard.press('Enter');
    }
    await enter('#for-you a');
    await page.locator('#item:focus').waitFor();
    await enter('#product button');
    await enter('nav a[href="#/basket"]', 'Shift+Tab');
    await page.locator('#basket:focus').waitFor();
    await enter('[aria-label^="One more"]');
    // The line has been drawn again, and the button has kept the focus.
    await page.keyboard.press('Enter');
    expect(await page.locator('#basket-count').textContent()).toBe('3');
    await enter('#checkout');
    await expect.poll(() => shelf('bought'), SOON).toEqual([title]);
    expect(errors()).toEqual([]);
  });

  test('it works offline', async () => {
    const { page, shelf, go, view, add, press, errors } = await shop.visit();
    await page.context().setOffline(true);
    await view('Festival Tent', 'Lakeside Tent');
    await add('Ridgeline Tent');
    await go('Home');
    expect((await shelf('for-you'))[0]).toMatch(/Tent$/);
    expect(await shelf('trending')).toHaveLength(6);
    const drawn = await page.locator('#for-you use').evaluateAll((uses) => uses.map((use) => use.getBBox().width > 0));
    expect(drawn).toEqual(Array(6).fill(true));
    await go('Basket');
    await press('Check out');
    await expect.poll(() => shelf('bought'), SOON).toEqual(['Ridgeline Tent']);
    await press('Load past orders');
    await page.locator('#notice', { hasText: 'cannot be reached' }).waitFor();
    expect(errors().filter((error) => !error.includes('ERR_INTERNET_DISCONNECTED'))).toEqual([]);
  });

  test('a hostile title stays text, and a javascript: url never becomes a link', async () => {
    const title = '<img src=x onerror="document.title=1">';
    const item = { title, tags: ['Garden', '<script>document.title=1</script>'], numbers: { price: 1 } };
    onTestFinished(async () => void (await shop.edit('DELETE', 'hostile')));
    for (const url of ['javascript:document.title=1', ' JavaScript:document.title=1', 'java\tscript:document.title=1'])
      expect((await shop.edit('PUT', 'hostile', { ...item, url })).status).toBe(400);
    expect((await shop.edit('PUT', 'hostile', { ...item, image: '/tracker.png' })).status).toBe(200);

    const { page, department, go, press, requests, errors } = await shop.visit();
    async function expectText(selector: string) {
      await page.locator(selector, { hasText: title }).first().waitFor();
      expect(await page.locator('body :is(img, script), a:not([href^="#/"]), a:has-text("<img")').count()).toBe(0);
    }
    await department('Garden');
    await expectText('#everything h3');
    await page.evaluate('location.hash = "#/item/hostile"');
    await expectText('#product h1');
    await press(`Add to basket: ${title}`);
    await expectText('#notice');
    await go('Basket');
    await expectText('#lines');
    await press('Check out');
    await expectText('#bought');

    await shop.edit('DELETE', 'hostile');
    await page.getByText('What you buy will appear here').waitFor();
    await page.evaluate('location.hash = "#/item/hostile"');
    await page.getByText('We do not sell that').waitFor();
    await page.evaluate('location.hash = "#/item/"');
    await page.locator('#home').waitFor();
    expect(await page.title()).toBe('Quiet Goods');
    expect(requests.filter((url) => /tracker|\/x$/.test(url))).toEqual([]);
    expect(errors()).toEqual([]);
  });

  // Last, since it ends the first day.
  test('shelves improve with traffic, and a visitor who consents sees what left the device', async () => {
    const [newcomer, listener] = [await shop.visit(), await shop.visit()];
    const { page, reports, press } = listener;
    await listener.view(...HEADPHONES);
    await listener.add(HEADPHONES[0]);
    await listener.go('Home');
    const before = precision(await newcomer.shelf('for-you'));

    shop.openDoors();
    await page.getByText('No round has closed yet').waitFor();
    await press('Send in a crowd');
    await expect.poll(listener.rounds, PATIENTLY).toBeGreaterThanOrEqual(3);
    // The harder of two baselines, so that a poor first list cannot make traffic look good.
    const baseline = Math.max(before, precision(TITLES));
    for (const id of ['for-you', 'trending']) expect(precision(await newcomer.shelf(id))).toBeGreaterThan(2 * baseline);
    const others = TITLES.filter((title) => !HEADPHONES.includes(title));
    expect(precision(await listener.shelf('for-you'), HEADPHONES)).toBeGreaterThan(2 * precision(others, HEADPHONES));
    expect([...newcomer.reports, ...reports]).toEqual([]);
    const status = await fetch(`${shop.aggregator}/v1/round`, { headers: { accept: READS_MANIFESTS.accept } });
    const [{ live }] = Object.values<any>((await status.json()).manifests);
    expect(live.coefficients.words).not.toBe(SIGNALS.words.start);

    // Once the crowd has gone, a report seldom meets the close of its round.
    await page.locator('#crowd:enabled').waitFor(PATIENTLY);
    await listener.consentAndView(HEADPHONES[1]);
    await page.locator('#sent', { hasText: HEADPHONES[1] }).waitFor();
    expect(await page.locator('#sent').textContent()).not.toContain(HEADPHONES[0]);
    expect(await page.locator('#sent').textContent()).toContain(`${reports[0]} bytes`);
    expect(await page.locator('#budget').textContent()).toMatch(/^ε [0-3](\.\d+)? left of 4/);
    if (process.env.SCREENSHOTS) {
      await page.setViewportSize({ width: 1600, height: 970 });
      await page.evaluate('scrollTo(0, 0); document.body.style.marginRight = "400px"');
      await page.evaluate('document.styleSheets[0].insertRule("#panel::backdrop { background: none }")');
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/shop.png` });
    }

    await press('Forget my history');
    await expect.poll(() => page.locator('#sent').textContent(), SOON).not.toContain('Headphones');
    await expect
      .poll(
        () => listener.shelf('for-you').then(async (list) => `${list}` === `${await newcomer.shelf('for-you')}`),
        SOON,
      )
      .toBe(true);
    expect(await page.locator('#basket-count').textContent()).toBe('0');
    expect(await page.locator('#budget').textContent()).toMatch(/^ε [0-3](\.\d+)? left of 4/);
    expect([...newcomer.errors(), ...listener.errors()]).toEqual([]);
    expect(shop.output()).not.toContain('could not report');
  });
});

test.each([
  ['split', 'two separate servers', 'Border Spade'],
  ['local', 'randomised on this device', /[0-9a-f]{32}/],
])('under %s trust the shop learns too, and the panel says who sees what', async (trust, whoSees, contents) => {
  const shop = await startShop(trust);
  onTestFinished(shop.stop);
  const visitor = await shop.visit();
  const { page } = visitor;
  const first = await visitor.shelf('for-you');
  await visitor.consentAndView('Border Spade');
  await page.locator('#budget', { hasNotText: 'ε 4 left' }).waitFor();
  if (trust === 'local') {
    // The one report outlasts a sync, so that it holds what is opened later in the visit too.
    await page.waitForResponse('**/v1/round');
    await visitor.press('Close');
    await visitor.view('Trench Spade');
    await visitor.go('Home');
    await visitor.press('What left this device');
    await page.locator('#cost', { hasText: 'waits until you leave the shop' }).waitFor();
  }
  expect(trust === 'local' ? visitor.reports : []).toEqual([]);
  await page.evaluate(`dispatchEvent(new Event('pagehide')); dispatchEvent(new Event('visibilitychange'))`);
  await page.locator('#sent', { hasText: contents }).waitFor();
  expect(await page.locator('#who-sees').textContent()).toContain(whoSees);

  await visitor.press('Forget my history');
  await visitor.press('Close');
  await expect.poll(() => visitor.shelf('for-you'), SOON).toEqual(first);
  expect(precision(first)).toBeLessThan(2 * precision(TITLES));
  shop.openDoors();
  // Under `local`, one crowd is not always enough.
  const scoreInCrowd = async () => {
    await page.request.post(`${shop.url}/crowd`);
    return precision(await visitor.shelf('for-you'));
  };
  await expect.poll(scoreInCrowd, { ...PATIENTLY, interval: 500 }).toBeGreaterThan(2 * precision(TITLES));
  expect(visitor.errors()).toEqual([]);
  expect(shop.output()).not.toContain('could not report');
});
