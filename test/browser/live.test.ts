import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { launchChromium, newPage } from '../support/browser.js';
import { SHOP } from '../support/live.js';
import { snippetShop } from '../support/snippet-shop.js';

const browser = await launchChromium();
afterAll(() => browser.close());

const SOON = { timeout: 12_000 };

async function openShop(trust = 'central', items = SHOP, settings = {}) {
  const shop = await snippetShop({ trust, ...settings }, items);
  const { page, errors } = await newPage(browser);
  onTestFinished(() => page.context().close());
  // Only this page's own sync sets `visit.isHeld`, which is how the test knows that it has finished.
  const settled = (tab) => tab.waitForFunction('window.rec?.visit.isHeld').then(() => tab);
  const enter = (tab, item: string) => tab.goto(`${shop.origin}/${item}`).then(() => settled(tab));
  return { ...shop, page, errors, enter, settled };
}

const setHidden = (page, isHidden: boolean) =>
  page.evaluate(`Object.defineProperty(document, 'visibilityState', { value: '${isHidden ? 'hidden' : 'visible'}', configurable: true });
    document.dispatchEvent(new Event('visibilitychange', { bubbles: true }))`);

// A closing page has a fixed time for its draft, and sends an empty one by design if a busy machine makes it late.
describe('without a worker', { retry: 2 }, () => {
  test("a one-page app sends nothing while it is used, and the visit's events when its tab is closed", async () => {
    const { page, errors, loads, enter, counted, reports } = await openShop();
    let printed;
    page.on('console', (message) => (printed = message.args()[0]));
    await enter(page, 'sku-2');
    await expect
      .poll(async () => (await printed?.jsonValue())?.[0], SOON)
      .toMatchObject({ item: 'sku-3', fallback: false });
    await page.evaluate(`rec.click('sku-4').then(() => rec.click('sku-5'))`);
    expect(await reports()).toBe(0);
    await page.close();
    await expect.poll(counted, SOON).toEqual(['sku-2', 'sku-4', 'sku-5']);
    expect([errors, loads]).toEqual([[], []]);
  });

  test('a one-page app that stays open reports by the clock, and again each time that it is hidden', async () => {
    const { page, enter, counted, reports } = await openShop();
    await enter(page, 'sku-2');
    await expect.poll(counted, { timeout: 40_000 }).toEqual(['sku-2']);
    for (const [item, expected] of [
      ['sku-3', ['sku-2', 'sku-3']],
      ['sku-4', ['sku-2', 'sku-3', 'sku-4']],
    ]) {
      await page.evaluate(`rec.click('${item}')`);
      await setHidden(page, true);
      await expect.poll(counted, SOON).toEqual(expected);
      await setHidden(page, false);
    }
    expect(await reports()).toBe(1);
  });

  test('where every click loads a page, the round holds one report of the whole visit, charged once', async () => {
    const { server, page, enter, settled, counted, reports } = await openShop();
    await enter(page, 'sku-0');
    const spent = await page.evaluate('rec.budget().spent');
    for (const item of ['sku-3', 'sku-5']) {
      await page.getByText(item).click();
      await page.waitForURL(`**/${item}`);
      await settled(page);
    }
    const { budget, sent } = await page.evaluate('rec.exportData()');
    expect([budget.spent, sent.length, sent[0].contents.parts[0].items]).toEqual([
      spent,
      1,
      expect.arrayContaining(['sku-0', 'sku-3']),
    ]);
    await page.goto('about:blank');
    await expect.poll(counted, SOON).toEqual(['sku-0', 'sku-3', 'sku-5']);
    expect(await reports()).toBe(1);
    expect((await server.overview()).refusals).toEqual([]);
  });

  test('a click that is recorded as its link is followed is in the report', async () => {
    const { page, enter, settled, counted } = await openShop();
    await enter(page, 'sku-0');
    await page.evaluate(`document.querySelectorAll('a')[3].onclick = () => void rec.click('sku-1')`);
    await page.getByText('sku-3').click();
    await page.waitForURL('**/sku-3');
    await settled(page);
    const { history } = await page.evaluate('rec.exportData()');
    expect(history.map(({ item, clicks }) => `${item} ${clicks}`)).toEqual(['sku-0 1', 'sku-1 1', 'sku-3 1']);
    await page.close();
    await expect.poll(counted, SOON).toEqual(['sku-0', 'sku-1', 'sku-3']);
  });

  test("two tabs make one report of both tabs' events", async () => {
    const { page, enter, counted, reports } = await openShop();
    const other = await page.context().newPage();
    await Promise.all([enter(page, 'sku-1'), enter(other, 'sku-4')]);
    await other.close();
    await expect.poll(counted, SOON).toContain('sku-4');
    await page.evaluate(`rec.click('sku-5')`);
    expect((await page.evaluate('rec.exportData()')).sent).toHaveLength(1);
    await page.close();
    await expect.poll(counted, SOON).toEqual(['sku-1', 'sku-4', 'sku-5']);
    expect(await reports()).toBe(1);
  });

  test.each(['central', 'local'])(
    'under %s, a visit that ends offline is reported when the network is back',
    async (trust) => {
      const { page, enter, reports } = await openShop(trust);
      await enter(page, 'sku-1');
      await page.context().setOffline(true);
      await page.evaluate(`rec.click('sku-2')`);
      expect(await page.evaluate('rec.recommend().length')).toBe(4);
      await setHidden(page, true);
      expect(await reports()).toBe(0);
      await page.context().setOffline(false);
      await expect.poll(reports, SOON).toBe(1);
      const sent = () => page.evaluate('rec.exportData().then(({ sent }) => sent)');
      await expect.poll(sent, SOON).toMatchObject([{ delivered: true }]);
      const [{ contents }] = await sent();
      expect(contents.parts?.[0].items.sort()).toEqual(trust === 'local' ? undefined : ['sku-1', 'sku-2']);
    },
  );

  test('a tab that is closed offline loses nothing: the next visit reports it, at no further charge', async () => {
    const { page, enter, counted } = await openShop();
    await enter(page, 'sku-1');
    const [context, spent] = [page.context(), await page.evaluate('rec.budget().spent')];
    await context.setOffline(true);
    await page.close();
    await context.setOffline(false);
    const next = await enter(await context.newPage(), 'sku-4');
    expect(await next.evaluate('rec.budget().spent')).toBe(spent);
    await next.close();
    await expect.poll(counted, SOON).toEqual(['sku-1', 'sku-4']);
  });
});

test.each([
  ['pageswap', ''],
  [
    'only the Navigation API',
    `delete window.onpageswap; addEventListener('pageswap', (event) => event.stopImmediatePropagation(), true)`,
  ],
  ['neither', 'window.navigation = undefined'],
])('with %s, the one local answer waits through page loads, until the visitor leaves', async (_, script) => {
  const { page, enter, settled, reports, acknowledged } = await openShop('local');
  await page.addInitScript(`void 0; ${script}`);
  await enter(page, 'sku-0');
  for (const item of ['sku-3', 'sku-5']) {
    await page.getByText(item).click();
    await page.waitForURL(`**/${item}`);
    await settled(page);
  }
  expect(await reports()).toBe(0);
  await page.close();
  await expect.poll(acknowledged, SOON).toBe(1);
});

test('under split trust a closing page sends shares whose proof holds, even of a large catalogue', async () => {
  const many = Array.from({ length: 15_000 }, (_, i) => ({ id: `sku-${i}` }));
  const { server, origin, page, enter, loads } = await openShop('split', many as any, {
    round: { minReports: 1, windowSeconds: 0 },
  });
  await enter(page, 'sku-0');
  // A link within the site waits for the page. A closed tab gets half a second, which would make this a test of speed.
  await page.goto(`${origin}/about`);
  await expect.poll(async () => (await server.overview()).ledger, SOON).toMatchObject([{ reports: 1 }]);
  expect([loads, (await server.overview()).refusals]).toEqual([['/proving.js'], []]);
});

test('a withdrawal in one tab stops the other, and costs nothing', async () => {
  const { page, enter, reports } = await openShop();
  const other = await page.context().newPage();
  await Promise.all([enter(page, 'sku-1'), enter(other, 'sku-4')]);
  await page.evaluate('rec.setConsent(false)');
  await other.close();
  const spent = () => page.evaluate('rec.exportData().then(({ budget }) => budget.spent)');
  await expect.poll(spent, SOON).toBe(0);
  expect(await reports()).toBe(0);
});
