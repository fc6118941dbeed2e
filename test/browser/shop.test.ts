import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { PRODUCTS } from '../../examples/shop/catalogue.js';
import { habitsOf } from '../../examples/shop/habits.js';
import { PAST_ORDERS } from '../../examples/shop/orders.js';
import { launchChromium, newPage } from '../support/browser.js';
import { RECORD_SHIFTS } from '../support/layout-shifts.js';
import { ROOT } from '../support/command.js';

const PATIENTLY = { timeout: 120_000, interval: 100 };
const SOON = { timeout: 20_000, interval: 50 };
const IDS = PRODUCTS.map(({ id }) => id);
const productOf = (item: string) => PRODUCTS.find(({ id }) => id === item)!;

// They start side by side, and are idle until a page asks for progress.
const shops = { central: startShop('central'), split: startShop('split'), local: startShop('local') };
const browser = await launchChromium();
afterAll(() => Promise.all([browser.close(), ...Object.values(shops).map(({ stop }) => stop())]));

/** What each of many shoppers opens in a visit. None of them ever comes to the shop. */
const OPENED = Array.from({ length: 400 }, (_, i) => [...new Set(habitsOf(-1 - i)().map(([item]) => item))]);

/** The share of a list that a shopper goes on to open. */
const precision = (list: string[]) =>
  OPENED.flat().filter((item) => list.includes(item)).length / (OPENED.length * list.length);

function startShop(trust: string) {
  const shop = spawn(
    process.execPath,
    ['--conditions=hushrec-source', '--import', 'tsx', 'examples/shop/server.ts', '--port', '0', '--trust', trust],
    { cwd: ROOT },
  );
  const exited = once(shop, 'exit');
  let output = '';
  for (const stream of [shop.stdout, shop.stderr]) stream.on('data', (chunk) => (output += chunk));
  return {
    output: () => output,
    stop: async () => void (shop.kill(), await exited),
    async visit(path = '/') {
      await vi.waitUntil(() => output.includes('Ctrl-C') || shop.exitCode !== null, PATIENTLY);
      expect(output).toContain('Ctrl-C');
      return visit(/Shop: +(\S+)/.exec(output)![1], path);
    },
  };
}

async function visit(origin: string, first: string) {
  const { page, errors } = await newPage(browser);
  page.setDefaultTimeout(SOON.timeout);
  onTestFinished(() => page.context().close());
  // A hidden page asks for no progress, so no shopper comes and the first day stays still on any machine.
  await page.addInitScript(`Object.defineProperty(document, 'hidden', { get: () => !window.isWatching })`);
  const requests: string[] = [];
  page.on('request', (request) => requests.push(request.url()));
  const open = (path: string) => page.goto(origin + path);
  const press = (name: string) => page.getByRole('button', { name, exact: true }).click();
  const call = (method: string, ...args: unknown[]) =>
    page.evaluate(async ([name, given]) => (await (window as any).hushrec)[name](...given), [method, args]);
  async function shelf(id: string): Promise<string[]> {
    await page.locator(`#${id}[state]`).waitFor();
    return page.locator(`#${id} [part=item]`).evaluateAll((cards) => cards.map(({ dataset }) => dataset.item));
  }
  await open(first);
  return {
    page,
    origin,
    requests,
    open,
    press,
    call,
    shelf,
    // A round can close while a report is on its way.
    errors: () => errors.filter((error) => !error.includes('409')),
    progress: async () => (await fetch(`${origin}/progress`)).json(),
    async consent() {
      await page.getByLabel('help improve').check();
      await page.waitForFunction(() => (window as any).hushrecConsent);
    },
    async view(...items: string[]) {
      for (const item of items) {
        await open(`/items/${item}`);
        await shelf('similar');
      }
    },
    async report() {
      await expect
        .poll(async () => (await call('sync'), (await call('exportData')).sent.at(-1)?.status), SOON)
        .toBe('delivered');
    },
  };
}

describe('under central trust', () => {
  const shop = shops.central;

  test('filters apply to every shelf, nothing is stored before consent, and no page is wider than a phone', async () => {
    const { page, shelf, open, requests, errors } = await shop.visit('/?department=Kitchen&under=25');
    const matching = PRODUCTS.filter(({ tags, numbers }) => tags[0] === 'Kitchen' && numbers.price < 25);
    expect(await shelf('for-you')).toHaveLength(6);
    expect([...(await shelf('for-you')), ...(await shelf('trending'))].sort()).toEqual(
      matching.map(({ id }) => id).sort(),
    );
    await page.setViewportSize({ width: 360, height: 740 });
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
    await page.addInitScript(RECORD_SHIFTS);
    await open('/items/spade-1');
    expect(productOf((await shelf('similar'))[0]).tags[1]).toBe('Spade');
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
    expect(await page.evaluate('layoutShifts()')).toEqual([]);
    expect(await page.evaluate('indexedDB.databases().then((all) => all.length + localStorage.length)')).toBe(0);
    expect(await page.context().cookies()).toEqual([]);
    expect(requests.filter((url) => url.includes('/v1/reports'))).toEqual([]);
    expect(errors()).toEqual([]);
  });

  test('a double click on Add buys one product, erasing leaves the basket, and "Buy again" has every purchase', async () => {
    const { page, shelf, open, press, call, consent, errors } = await shop.visit('/?department=Garden');
    await consent();
    const [first] = await shelf('for-you');
    const add = page.locator('#for-you [part=item] button').first();
    await add.click();
    // The second click comes after the first has changed the ranking.
    await expect.poll(async () => (await call('exportData')).history.length, SOON).toBe(1);
    expect((await call('recommend')).map(({ item }) => item)).not.toContain(first);
    await page.mouse.down();
    await page.mouse.up();
    await page.locator('#basket-count', { hasText: '2' }).waitFor();

    await press('Your data');
    await press('Erase my data');
    await press('Erase');
    await page.getByText('has been erased').waitFor();
    await page.mouse.move(0, 0);
    await open('/basket');
    expect(await page.locator('#lines h2').allTextContents()).toEqual([productOf(first).title]);
    const extras = (await shelf('goes-with')).map((item) => productOf(item).tags);
    expect(extras.map(([department]) => department)).toEqual(Array(6).fill('Garden'));
    expect(extras.flat()).not.toContain(productOf(first).tags[1]);

    const many = new Set([first, ...IDS.slice(0, 26)]);
    for (const more of many) await page.request.post(page.url(), { form: { more }, maxRedirects: 0 });
    // A cookie that ends with the browser has no expiry.
    expect((await page.context().cookies()).map(({ name, expires }) => [name, expires > 0])).toEqual([
      ['basket', true],
    ]);
    await press('Check out');
    await page.getByText('Thank you').waitFor();
    expect(new Set(await shelf('bought'))).toEqual(many);
    await page.reload();
    await press('Load past orders');
    const all = new Set([...many, ...PAST_ORDERS.map(({ item }) => item)]);
    await expect.poll(async () => new Set(await shelf('bought')), SOON).toEqual(all);
    expect((await call('exportData')).history.find(({ item }) => item === IDS[0]).events).toEqual([['purchase', 1]]);
    expect(errors()).toEqual([]);
  });

  // Last, since it ends the first day.
  test('shelves follow the visitor and improve with traffic, and a guest reports with no cookie', async () => {
    const { page, shelf, open, press, call, consent, view, report, errors } = await shop.visit();
    const before = precision(await shelf('trending'));
    await consent();
    await view('headphones-1', 'headphones-4');
    await open('/');
    expect((await shelf('for-you'))[0]).toMatch(/^headphones-[2356]/);
    await report();
    expect(await page.context().cookies()).toEqual([]);
    expect((await call('sync')).error).toBeUndefined();

    await page.evaluate('window.isWatching = true');
    await press('Send in a crowd');
    await page.mouse.move(0, 0);
    // The harder of two baselines, so that a poor first list cannot make traffic look good.
    const baseline = Math.max(before, precision(IDS));
    await page.getByText(/Learned from \d+ round/).waitFor(PATIENTLY);
    await expect.poll(async () => precision(await shelf('trending')), PATIENTLY).toBeGreaterThan(2 * baseline);

    await press('Your data');
    const reports = page.locator('[part=reports]');
    await reports.getByText('Hush Wireless Headphones').first().waitFor();
    expect(await reports.textContent()).not.toMatch(/headphones-1|\d\.\d/);
    if (process.env.SCREENSHOTS) {
      await page.locator('#crowd:enabled').waitFor(PATIENTLY);
      await page.setViewportSize({ width: 1600, height: 970 });
      await page.evaluate('scrollTo(0, 0); document.body.style.marginRight = "400px"');
      await page.evaluate('document.styleSheets[0].insertRule("#panel::backdrop { background: none }")');
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/shop.png` });
    }
    expect(errors()).toEqual([]);
    expect(shop.output()).not.toContain('could not report');
    await shop.stop();
  });
});

test.each([
  ['split', 'two separate servers', 'Border Spade'],
  ['local', 'randomised on this device', 'only randomised data'],
] as const)('under %s trust the shop hosts the code, and everyone reports', async (trust, whoSees, contents) => {
  const { page, origin, requests, press, consent, view, report, progress, errors } = await shops[trust].visit();
  await consent();
  await view('spade-1');
  await report();
  await press('Your data');
  await page.locator('[part=reports]').getByText(contents).first().waitFor();
  expect(await page.getByText(whoSees).count()).toBe(1);
  const scripts = requests.filter((url) => url.endsWith('.js'));
  expect(scripts).toContain(`${origin}/hushrec/hushrec.js`);
  expect(scripts.filter((url) => !url.startsWith(`${origin}/`))).toEqual([]);
  await expect.poll(async () => (await progress()).visits, SOON).toBeGreaterThan(1);
  expect(errors()).toEqual([]);
  expect(shops[trust].output()).not.toContain('could not report');
});
