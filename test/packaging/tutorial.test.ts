import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { launchChromium, newPage } from '../support/browser.js';
import { ROOT, run } from '../support/command.js';
import { scratchFolder } from '../support/deployment.js';

const SOON = { timeout: 60_000 };
const KEEPS_RUNNING = /^(npx hushrec serve|node site)/;

async function freePorts(count: number) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => String((server.address() as any).port));
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

async function folderAfter(command: string, options: object) {
  const { code, stdout, stderr } = await run('sh', ['-ec', `${command}; echo; pwd`], options);
  expect(code, stdout + stderr).toBe(0);
  return stdout.trim().split('\n').at(-1)!;
}

test("the tutorial's text, with only its ports and git URL filled in, does what it says", async () => {
  const [shopPort, serverPort] = await freePorts(2);
  const text = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8')
    .replaceAll(/\b(3000|8080)\b/g, (port) => (port === '3000' ? shopPort : serverPort))
    .replace('file:///path/to/hushrec', pathToFileURL(ROOT).href);
  const env = { ...process.env, HUSHREC_PORT: serverPort, npm_config_prefer_offline: 'true' };
  let cwd = scratchFolder();

  for (const [, file, code] of text.matchAll(/(?:Save this as `([^`]+)`:\n\n)?```\w+\n(.*?)```/gs)) {
    if (file) writeFileSync(join(cwd, file), code);
    for (const command of file ? [] : code.replaceAll('\\\n', '').trim().split('\n')) {
      if (KEEPS_RUNNING.test(command)) {
        const child = spawn('sh', ['-c', command], { cwd, env, detached: true, stdio: 'ignore' });
        onTestFinished(() => void process.kill(-child.pid!));
      } else cwd = await folderAfter(command, { cwd, env });
    }
  }
  const [shop, server] = [shopPort, serverPort].map((port) => `http://127.0.0.1:${port}`);
  for (const url of [shop, `${server}/readyz`]) await expect.poll(async () => (await fetch(url)).ok, SOON).toBe(true);

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const { page, errors } = await newPage(browser);
  const titles = async () => (await page.locator('#shelf button').allTextContents()).map((card) => card.split(',')[0]);
  const posts: string[] = [];
  page.on('request', (request) => request.method() === 'POST' && posts.push(request.url()));
  await page.goto(shop);
  await expect.poll(titles, SOON).toHaveLength(4);
  expect((await titles())[0]).not.toBe('Matcha green tea');

  await page.getByText('Sencha green tea').click();
  await expect.poll(titles, SOON).not.toContain('Sencha green tea');
  const shelf = await titles();
  expect(shelf[0]).toBe('Matcha green tea');
  await page.reload();
  await expect.poll(titles, SOON).toEqual(shelf);
  expect(posts).toEqual([]);

  await page.getByRole('checkbox').check();
  await page.getByText('Matcha green tea').click();
  const { admin } = JSON.parse(readFileSync(join(cwd, 'my-server/keys.json'), 'utf8'));
  const overview = async () =>
    (await fetch(`${server}/v1/admin/overview`, { headers: { authorization: `Bearer ${admin}` } })).json();
  await expect.poll(async () => (await overview()).round.reports, SOON).toBe(1);
  expect(await page.getByRole('checkbox').isChecked()).toBe(true);
  expect(errors).toEqual([]);
});
