import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { backUp, restore } from '@hushrec/aggregator';
import { syntheticShop } from '@hushrec/data';
import { launchChromium, newPage } from '../support/browser.js';
import { newFolder, scratchFolder } from '../support/deployment.js';
import { LIVE, storeOf } from '../support/live.js';
import { spawnServer } from '../support/processes.js';
import { scoredReplay } from '../support/scored-replay.js';

const browser = await launchChromium();
afterAll(() => browser.close());

const MARKUP = '<img src=x onerror="document.title=1"><b>';
/** The picture in the docs has plain titles and more visitors. */
const { SCREENSHOTS } = process.env;

test('the dashboard plots a replay, names a problem, fits a phone, and keeps titles as text', async () => {
  const shop = syntheticShop({
    users: SCREENSHOTS ? 12_000 : 600,
    days: SCREENSHOTS ? 45 : 10,
    feedback: 'clicks',
    seed: 1,
  });
  if (!SCREENSHOTS) for (const item of shop.catalogue) item.title = `${MARKUP}${'w'.repeat(80)} ${item.title}`;
  const epsilon = SCREENSHOTS ? 4 : 30;
  const { deployment } = await scoredReplay(shop, { trust: 'central', epsilon, delta: 1e-5 }, !SCREENSHOTS);
  const backup = join(scratchFolder(), 'backup.db');
  await backUp(deployment.aggregator.store.engine, backup);
  const { folder } = await newFolder({ ...LIVE, epsilon }, shop.catalogue);
  await restore(backup, (await storeOf({ folder })).engine, true);
  const server = await spawnServer(folder);
  for (let i = 0; i < 300; i++) await server.post(Uint8Array.of(1), i % 10 ? 'expired' : undefined);
  const problems = async () => (await (await server.asAdmin('/v1/admin/health')).json()).problems;
  await expect.poll(problems, { timeout: 20_000 }).toContainEqual(expect.objectContaining({ kind: 'many-refusals' }));

  const { page, errors } = await newPage(browser);
  await page.goto(`${server.url}/admin#details`);
  await page.getByLabel('secret').fill(server.admin);
  await page.getByRole('button', { name: 'Sign in' }).click();
  await page.locator('#quality', { hasText: /\d+% hit rate, against \d+% for trending/ }).waitFor();
  expect(await page.locator('#problems').innerText()).toMatch(/refused as "unauthorised".*enrolment secret/);
  expect(await page.locator('#quality-plot [aria-label=area] path').count()).toBe(2);

  for (const width of [1200, 360]) {
    await page.setViewportSize({ width, height: 1240 });
    const widths = () =>
      page.locator('figure svg').evaluateAll((plots) => plots.map((svg) => svg.getAttribute('width')));
    await expect.poll(async () => (await widths()).filter((own) => own > width / 5 && own < width).length).toBe(5);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
    if (SCREENSHOTS) await page.screenshot({ path: `${SCREENSHOTS}/quality-${width}.png`, fullPage: width < 1200 });
  }
  expect(await page.locator('#trending-plot li').first().innerText()).toContain(SCREENSHOTS ? ' ' : MARKUP);
  expect([await page.locator('img, b').count(), await page.title(), errors]).toEqual([0, 'Hushrec', []]);
});
