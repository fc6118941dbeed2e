import { afterAll, expect, test } from 'vitest';
import { launchChromium, newPage } from '../support/browser.js';
import { newFolder } from '../support/deployment.js';
import { spawnServer } from '../support/processes.js';
import { finishRun, reportFor } from '../support/reports.js';

const browser = await launchChromium();
afterAll(() => browser.close());

test('the dashboard asks for the secret, follows a run live, and puts an earlier model back', async () => {
  const server = await spawnServer((await newFolder({ users: 2, evaluate: true, budget: { epsilon: 7 } })).folder);
  const { page, errors } = await newPage(browser);
  const shows = (id: string, text: string | RegExp) => page.locator(id).filter({ hasText: text }).waitFor();
  await page.goto(`${server.url}/admin#details`);
  for (const secret of ['wrong', server.admin]) {
    await page.getByLabel('secret').fill(secret);
    await page.getByRole('button', { name: 'Sign in' }).click();
    await (secret === 'wrong' ? shows('#sign-in-error', 'wrong') : shows('#round', 'Run 1: round 1 of'));
  }

  await server.post(reportFor(await server.status()));
  await shows('#round-detail', /^1 reports/);
  await server.post(Uint8Array.of(1));
  await shows('#refusals', 'malformed');
  await finishRun(server, 2);
  await shows('#budget', 'ε 4 spent, 3 left');
  await shows('#runs', /±|lost in the noise/);
  const { model, plan } = await server.status();
  expect(await page.locator('#ledger tr').count()).toBe(plan.rounds.length + 1);

  await page.getByRole('button', { name: 'Start the next run now' }).click();
  await shows('#round', 'Run 2');
  await finishRun(server, 2);
  await page.getByRole('button', { name: 'Serve this model' }).click();
  await expect.poll(async () => (await server.status()).model).toBe(model);
  await page.getByRole('button', { name: 'Start the next run now' }).click();
  await shows('#trouble', 'is spent');
  if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/dashboard.png` });
  expect(errors.filter((error) => !/status of 40[19]/.test(error))).toEqual([]);
});
