import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { launchChromium, newPage } from '../support/browser.js';
import { ROOT } from '../support/command.js';
import { eventually } from '../support/deployment.js';

const SOON = { timeout: 20_000 };

test('the React example arrives with titles, hydrates, follows a click and remembers consent', async () => {
  const site = spawn(process.execPath, ['--import', 'tsx', 'examples/react/server.ts', '--port', '0'], { cwd: ROOT });
  const exited = once(site, 'exit');
  onTestFinished(async () => void (site.kill(), await exited));
  let output = '';
  for (const stream of [site.stdout, site.stderr]) stream.on('data', (chunk) => (output += chunk));
  await eventually(() => output.includes('Ctrl-C') || site.exitCode !== null);
  expect(output).toContain('Ctrl-C');
  const [url] = /http\S+/.exec(output)!;
  await expect.poll(async () => (await fetch(url)).text(), SOON).toContain('>Sencha green tea</button>');

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const { page, errors } = await newPage(browser);
  await page.goto(url);
  await page.getByRole('button', { name: 'Sencha green tea' }).click();
  await expect.poll(() => page.getByRole('button').first().textContent(), SOON).toBe('Matcha green tea');
  const box = page.getByRole('checkbox');
  await box.click();
  await expect.poll(() => box.isChecked(), SOON).toBe(true);
  await page.reload();
  await expect.poll(() => box.isChecked(), SOON).toBe(true);
  expect(errors).toEqual([]);
});
