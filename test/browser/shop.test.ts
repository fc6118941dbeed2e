import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { launchChromium, newPage } from '../support/browser.js';
import { ROOT } from '../support/command.js';

const browser = await launchChromium();
afterAll(() => browser.close());

async function openShop(trust: string, until: string) {
  const shop = spawn(
    process.execPath,
    ['--import', 'tsx', 'examples/shop/server.ts', '--port', '0', '--trust', trust],
    { cwd: ROOT },
  );
  const exited = once(shop, 'exit');
  onTestFinished(async () => void (shop.kill(), await exited));
  let output = '';
  for (const stream of [shop.stdout, shop.stderr]) stream.on('data', (chunk) => (output += chunk));
  await vi.waitUntil(() => output.includes(until) || shop.exitCode !== null, { timeout: 200_000 });
  expect(output).toContain(until);
  const { page, errors } = await newPage(browser);
  const posts: number[] = [];
  page.on('request', (request) => request.method() === 'POST' && posts.push(request.postDataBuffer().length));
  await page.goto(/Shop: +(\S+)/.exec(output)![1]);
  const rate = async (title: string, stars: number) => {
    await page.locator('#everything').getByLabel(`Rate ${title} ${stars}`).click();
    await page
      .locator('#everything')
      .getByLabel(`Rate ${title} ${stars}`)
      .and(page.locator('[aria-pressed=true]'))
      .waitFor();
  };
  return { page, errors, posts, rate };
}

test('a visitor rates, sees the list change, consents, and sees what left the device', async () => {
  const { page, errors, posts, rate } = await openShop('central', 'The first model is finished');
  const forYou = () => page.locator('#for-you .card .faint').allTextContents();
  // Shoppers who like Music like Studio as much, so the model's real noise decides between those two.
  const inTheArts = async () => (await forYou()).filter((line) => /^(Music|Studio)/.test(line)).length;
  await page.getByText('Ranked on this device').waitFor();
  expect(await inTheArts()).toBeLessThan(4);
  for (const [title, stars] of [
    ['Porchlight Guitar', 5],
    ['Attic Keyboard', 5],
    ['Slow Morning Teapot', 2],
    ['Two-Pine Tent', 1],
    ['Walnut Chess Set', 3],
  ] as const) {
    await rate(title, stars);
  }
  expect(await inTheArts()).toBeGreaterThan(4);
  await page
    .getByText('Because you liked Porchlight Guitar')
    .or(page.getByText('Because you liked Attic Keyboard'))
    .first()
    .waitFor();
  if (process.env.SCREENSHOTS) await page.evaluate('scrollTo(0, 0)');
  expect(posts).toEqual([]);

  await page.getByLabel('Help improve').check();
  await page.getByRole('button', { name: 'What left this device' }).click();
  await page.locator('#sent', { hasText: 'Porchlight Guitar' }).waitFor({ timeout: 60_000 });
  expect(await page.locator('#sent').textContent()).toContain(`${posts[0]} bytes`);
  expect(await page.locator('#budget').textContent()).toMatch(/^ε [0-7](\.\d+)? left of 8/);
  if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/shop.png` });

  await page.getByRole('button', { name: 'Close' }).click();
  for (const [button, changing] of [
    ['#ask > div:first-child .pill', '#ask'],
    ['#ask > div:last-child .pill', '#ask'],
    ['#others', '#for-you'],
  ]) {
    const text = await page.locator(changing).textContent();
    await page.locator(button).first().click();
    await expect.poll(() => page.locator(changing).textContent(), { timeout: 20_000 }).not.toBe(text);
  }

  await page.getByRole('button', { name: 'What left this device' }).click();
  await page.getByRole('button', { name: 'Forget my ratings' }).click();
  await page.locator('#sent', { hasText: 'no longer kept' }).waitFor();
  expect(await page.locator('#everything .lit').count()).toBe(0);
  expect(errors).toEqual([]);
});

test('under split trust the shop trains with two servers, and the panel says so', async () => {
  const { page, errors, rate } = await openShop('split', 'virtual shoppers');
  await rate('Patient Cactus', 4);
  await page.getByLabel('Help improve').check();
  await page.getByRole('button', { name: 'What left this device' }).click();
  await page.locator('#sent', { hasText: 'Patient Cactus' }).waitFor({ timeout: 90_000 });
  await page.getByText('Ranked on this device').waitFor({ timeout: 90_000 });
  expect(await page.locator('#who-sees').textContent()).toContain('two separate servers');
  // A round can close while a report is on its way.
  expect(errors.filter((error) => !error.includes('409'))).toEqual([]);
});
