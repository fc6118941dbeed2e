import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium, newPage } from '../support/browser.js';
import { openDashboard } from '../support/dashboard.js';
import { newDevice, newFolder, newHelperFolder } from '../support/deployment.js';
import { experimentingShop } from '../support/experimenting-shop.js';
import { LIVE, SHOP } from '../support/live.js';
import { spawnServer } from '../support/processes.js';
import { finishRun, reportFor } from '../support/reports.js';

const browser = await launchChromium();
afterAll(() => browser.close());

const MARKUP = '<img src=x onerror=alert(1)><b>';
/** A folder for a picture of each step, and a file for the picture in the docs. */
const { SCREENSHOTS, PICTURE } = process.env;
const EXPECTED_ERRORS = /status of 40[0149]|ERR_CONNECTION_REFUSED/;

/** As on coming back to the tab, which saves waiting for the page's own pace. */
const refresh = (page) => page.evaluate(() => document.dispatchEvent(new Event('visibilitychange')));
const shows = (page, selector: string, hasText: string | RegExp) =>
  page.locator(selector, { hasText }).first().waitFor({ timeout: 20_000 });

/** Reaches a control with the Tab key alone, and presses Enter on it. */
async function press(page, control) {
  await control.waitFor();
  for (let tabs = 0; !(await control.evaluate((own) => own === document.activeElement)); tabs++) {
    expect(tabs).toBeLessThan(50);
    await page.keyboard.press('Tab');
  }
  await page.keyboard.press('Enter');
}
const pressButton = (page, name: string) => press(page, page.getByRole('button', { name }));
const goTo = (page, name: string) => press(page, page.getByRole('navigation').getByRole('link', { name }));

/** The page fits a phone and a desk, is dark when asked, and has made no element of anyone's text. */
async function look(page, name: string) {
  for (const [width, colorScheme] of [
    [360, 'dark'],
    [1200, 'light'],
  ] as const) {
    await page.setViewportSize({ width, height: 860 });
    await page.emulateMedia({ colorScheme });
    const seen = await page.evaluate(async () => {
      await new Promise(requestAnimationFrame);
      const [red] = getComputedStyle(document.body).backgroundColor.match(/\d+/g) as string[];
      const markup = document.querySelectorAll('img, b').length;
      return { name: '', width: document.documentElement.scrollWidth, isDark: Number(red) < 64, markup };
    });
    expect({ ...seen, name }).toEqual({ name, width, isDark: colorScheme === 'dark', markup: 0 });
    if (SCREENSHOTS) await page.screenshot({ path: `${SCREENSHOTS}/${name}-${width}.png`, fullPage: true });
  }
}

/** An empty page on another loopback origin. */
async function otherSite(page) {
  const site = createServer((_, response) => response.setHeader('content-type', 'text/html').end());
  await once(site.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void site.close().closeAllConnections());
  const origin = `http://127.0.0.1:${(site.address() as { port: number }).port}`;
  const tab = await page.context().newPage();
  await tab.goto(origin);
  return { tab, origin };
}

test('a first run: signing in, the checklist, a refused site, a server that hangs or is gone, and signing out', async () => {
  const { folder } = await newFolder({ ...LIVE, allowedOrigins: ['https://shop.example'] }, SHOP);
  const server = await spawnServer(folder);
  const { page, errors } = await newPage(browser);
  // As on plain http.
  await page.addInitScript(() => delete (Navigator.prototype as any).clipboard);
  const served = await page.goto(`${server.url}/admin`);
  expect(served.headers()['content-security-policy']).toMatch(/^default-src 'self'.*frame-ancestors 'none'/);
  await page.getByLabel('Admin secret').fill('wröng');
  await page.keyboard.press('Enter');
  await shows(page, '#sign-in-error', 'That secret is wrong');
  await look(page, 'sign-in');
  await page.keyboard.insertText(server.admin);
  await page.keyboard.press('Enter');

  await shows(page, '#headline', 'Waiting for your first visitor');
  expect(await page.locator('#steps .good').allTextContents()).toEqual([expect.stringContaining('6 items')]);
  await pressButton(page, 'Copy the snippet');
  await shows(page, '#copied', 'is copied');
  await look(page, 'first-run');
  const { tab, origin } = await otherSite(page);
  await tab.setContent('<textarea></textarea>');
  await tab.locator('textarea').press('ControlOrMeta+V');
  const { snippet } = (await (await server.asAdmin('/v1/admin/health')).json()).setup;
  expect(await tab.locator('textarea').inputValue()).toBe(snippet);

  // Another site in the signed-in browser changes nothing, even if it knows the secret.
  const answers = await tab.evaluate(
    async ({ url, admin }) => {
      const headers = { authorization: `Bearer ${admin}`, 'content-type': 'application/json' };
      const tries = [
        fetch(`${url}/v1/admin/shelves/home`, { method: 'PUT', headers, body: '{}' }),
        fetch(`${url}/v1/admin/runs/1/abandon`, { method: 'POST', headers, mode: 'no-cors', credentials: 'include' }),
        fetch(`${url}/v1/round`),
      ];
      return Promise.all(tries.map((answer) => answer.then(({ type }) => type).catch(() => 'blocked')));
    },
    { url: server.url, admin: server.admin },
  );
  expect(answers).toEqual(['blocked', 'opaque', 'blocked']);
  expect(await (await server.asAdmin('/v1/admin/shelves')).json()).toEqual({ shelves: [] });
  expect(await server.overview()).toMatchObject({ run: 1, phase: 'open' });
  await tab.close();
  await refresh(page);
  await shows(page, '#problems li.bad', origin);
  await look(page, 'problem');

  const { rec } = await newDevice(server);
  await rec.track('sku-1', { type: 'view' });
  expect((await rec.sync()).outcome).toBe('contributed');
  await refresh(page);
  await shows(page, '#steps-done', '3 of 4 done');
  await shows(page, '.tile', /^Reports in 24 hours1$/);
  await look(page, 'first-report');
  expect(errors.filter((error) => !EXPECTED_ERRORS.test(error))).toEqual([]);

  void server.stop('SIGSTOP');
  await refresh(page);
  await shows(page, '#fault', /not answering.*figures below are old/);
  await shows(page, '#headline', 'not known');
  await look(page, 'hung');
  await server.stop();
  await refresh(page);
  await shows(page, '#fault', 'cannot be reached');
  await spawnServer(folder, server.port);
  await page.locator('#fault').waitFor({ state: 'hidden' });
  await shows(page, '#updated', /^Updated/);

  await pressButton(page, 'Sign out');
  await page.getByLabel('Admin secret').waitFor();
  expect([await page.evaluate(() => sessionStorage.length), await page.locator('#steps li').count()]).toEqual([0, 0]);
  // Which error a request gets from a server that is killed depends on how far the request had come.
  expect(errors.filter((error) => !EXPECTED_ERRORS.test(error) && !error.includes('net::ERR_'))).toEqual([]);
});

test("a shop's results are drawn and said in words, and it counts a shelf and starts and ends an experiment", async () => {
  const server = await experimentingShop({
    users: 120,
    days: 3,
    epsilon: 30,
    shelf: MARKUP,
    arms: { trending: 0.1, [MARKUP]: 0.9 },
    counted: { basket: 0.3 },
    titleOf: (title) => `${MARKUP}${'w'.repeat(60)} ${title}`,
  });
  const { page, errors } = await openDashboard(browser, server, 'results');
  const read = async (path: string) => (await server.asAdmin(`/v1/admin/${path}`)).json();
  await shows(page, '.experiment .verdict.good', `"${MARKUP}" is better than "trending"`);
  const { value, low, high } = (await read('experiments')).experiments[0].arms.trending.clickRate;
  const [own, from, to] = [value, low, high].map((part) => `${(100 * part).toFixed(1)}%`);
  await shows(page, '.experiment tbody tr:first-child', `${own} ${from} to ${to}`);
  const [track, interval] = await Promise.all(
    ['.track', '.track span'].map((part) => page.locator(`.difference.good ${part}`).first().boundingBox()),
  );
  expect(interval.x).toBeGreaterThan(track.x + track.width / 2);
  await shows(page, '#shelves tr', /^basketabout \d+/);
  await shows(page, '#quality', /noise.*Personal shelves\d+%.*Trending\d+%/);
  await shows(page, '#trending li', MARKUP);
  await look(page, 'results');

  await press(page, page.getByText('Start an experiment'));
  for (const text of ['a/b', 'ours', 'ours'])
    await page.keyboard.press('Tab').then(() => page.keyboard.insertText(text));
  await page.keyboard.press('Enter');
  await shows(page, '#start-experiment-outcome', 'same name');
  await page.keyboard.insertText('-new, for');
  // Other figures arrive while a field is half typed.
  await server.asAdmin('/v1/admin/shelves/basket', 'DELETE');
  await refresh(page);
  await shows(page, '#shelves', 'No shelf is counted');
  await page.keyboard.insertText('-you');
  await page.keyboard.press('Enter');
  await shows(page, '.experiment', 'It compares "ours", "ours-new", and "for-you"');

  await press(page, page.getByText('Count a shelf'));
  await page.keyboard.press('Tab');
  await page.keyboard.insertText('search');
  await page.keyboard.press('Enter');
  await shows(page, '#shelves tr', 'searchNot known yet');
  await look(page, 'forms');

  const end = page.getByRole('button', { name: 'End the experiment on "a/b"' });
  await press(page, end);
  await look(page, 'question');
  await page.keyboard.press('Enter');
  expect((await read('experiments/a%2Fb')).endedAt).toBeUndefined();
  // The card with the focus and the selection moves up, as the other one goes below it.
  await page
    .locator('.experiment h3', { hasText: 'a/b' })
    .evaluate((title) => getSelection()?.selectAllChildren(title));
  await server.asAdmin(`/v1/admin/experiments/${encodeURIComponent(MARKUP)}/end`, 'POST');
  await refresh(page);
  await shows(page, '.experiment .badge', 'Ended');
  expect(await end.evaluate((button) => [button === document.activeElement, String(getSelection())])).toEqual([
    true,
    'The shelf "a/b"',
  ]);
  await page.keyboard.press('Enter');
  await pressButton(page, 'End it');
  await shows(page, '#experiments-outcome:focus', 'You have ended');
  expect((await read('experiments/a%2Fb')).state).toBe('ended');
  await pressButton(page, 'Stop counting "search"');
  await press(page, page.getByRole('dialog').getByRole('button', { name: 'Stop counting' }));
  await shows(page, '#shelves', 'No shelf is counted');

  await goTo(page, 'Status');
  await shows(page, '#traffic-plot', 'Reports each day');
  const ticks = await page.locator('#traffic-plot [aria-label="y-axis tick label"] text').allTextContents();
  const busiest = Math.max(...(await read('health')).traffic.days.map(({ reports }) => reports));
  expect(Number(ticks.at(-1)) / busiest).toSatisfy((ratio: number) => ratio > 0.5 && ratio < 2);
  await look(page, 'status');
  await goTo(page, 'Details');
  await shows(page, '#blend-plot li', 'Popular lately');
  const [spent] = (await page.locator('#budget .figure').textContent()).match(/ε [\d.]+/);
  const costs = await page.locator('#ledger td[data-heading^=Cost]').allTextContents();
  expect(new Set(costs)).toEqual(new Set([`at most ${spent}`]));
  await look(page, 'details');
  expect(errors).toEqual([]);
});

test('a scheduled deployment follows its runs and puts an earlier model back', async () => {
  const server = await spawnServer((await newFolder({ users: 2, evaluate: true, budget: { epsilon: 7 } })).folder);
  const { page, errors } = await openDashboard(browser, server, 'results');
  await shows(page, '.for-scheduled', 'trains on a schedule');
  await goTo(page, 'Details');
  await server.post(reportFor(await server.status()));
  await server.post(Uint8Array.of(1));
  await refresh(page);
  await shows(page, '#round', /^Run 1: round 1 of \d+1 report\./);
  await finishRun(server, 2);
  await refresh(page);
  await shows(page, '#budget', 'ε 4 spent, 3 left');
  await shows(page, '#refusals', 'malformed');
  await shows(page, '#runs', /±|lost in the noise/);
  const { model, plan } = await server.status();
  expect(await page.locator('#ledger tbody tr').count()).toBe(plan.rounds.length);

  await pressButton(page, 'Start the next run now');
  await shows(page, '#round', 'Run 2');
  await finishRun(server, 2);
  await refresh(page);
  await pressButton(page, 'Serve this model, of run 1');
  await expect.poll(async () => (await server.status()).model).toBe(model);
  await pressButton(page, 'Start the next run now');
  await shows(page, '#start-outcome', 'is spent');
  await look(page, 'scheduled');
  await goTo(page, 'Status');
  await shows(page, '#tiles', 'Reports waiting');
  await look(page, 'scheduled-status');
  expect(errors.filter((error) => !EXPECTED_ERRORS.test(error))).toEqual([]);
});

test('a helper offers only what a helper has, and asks again for a secret that the server no longer takes', async () => {
  const { page, errors } = await openDashboard(browser, await spawnServer((await newHelperFolder()).folder), 'results');
  await shows(page, '#headline', 'This server is a helper');
  expect(await page.getByRole('link').allInnerTexts()).toEqual(['Status', 'Details']);
  await goTo(page, 'Details');
  await shows(page, '#budget', 'for scheduled plans');
  await look(page, 'helper');
  expect(errors).toEqual([]);

  await page.evaluate(() => sessionStorage.setItem(sessionStorage.key(0) as string, 'replaced'));
  await refresh(page);
  await shows(page, '#sign-in-error', 'no longer takes your secret');
});

// oxlint-disable-next-line vitest/no-conditional-tests -- It takes minutes, and no test may be skipped.
if (PICTURE)
  test('the picture in the docs has a verdict', { timeout: 3_600_000 }, async () => {
    const traffic = { shelf: 'home', arms: { trending: 0.1, 'for-you': 0.17 }, counted: { basket: 0.25 } };
    const server = await experimentingShop({ users: 3500, days: 14, epsilon: 4, transport: 'http', ...traffic });
    const { page } = await openDashboard(browser, server, 'results');
    await page.setViewportSize({ width: 1100, height: 960 });
    await shows(page, '#shelves', 'basket');
    await shows(page, '.experiment', 'home');
    await page.screenshot({ path: PICTURE });
    expect(await page.locator('.experiment .verdict').textContent()).toContain('is better');
  });
