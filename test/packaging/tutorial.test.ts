import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, run } from '../support/command.js';
import { scratchFolder } from '../support/deployment.js';
import { goBack, stockBrowsers, titlesIn, until } from '../support/stock-tabs.js';

const openIn = stockBrowsers();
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

  const { admin } = JSON.parse(readFileSync(join(cwd, 'my-server/keys.json'), 'utf8'));
  const overview = async () =>
    (await fetch(`${server}/v1/admin/overview`, { headers: { authorization: `Bearer ${admin}` } })).json();
  for (const [earlier, name] of (['Chromium', 'Firefox'] as const).entries()) {
    const tab = await openIn(name, { origin: shop }, '/');
    const errors: unknown[] = [];
    tab.on('pageerror', (error) => errors.push(error));
    const expectFirst = (title: string) => expect.poll(async () => (await titlesIn(tab))?.[0], SOON).toBe(title);
    async function click(link: string, path: string) {
      // Firefox keeps no page that is left in the middle of a request.
      await sleep(1500);
      await tab.evaluate(`window.isOld = true; setTimeout(() => ${link}.click()); 0`);
      await until(tab, `location.pathname === '${path}' && !window.isOld`);
    }
    const sencha = `document.querySelector('hushrec-shelf').shadowRoot.querySelector('[href="/sencha"]')`;
    await expectFirst('Stoneware mug');
    await click(sencha, '/sencha');
    await expectFirst('Matcha green tea');
    await goBack(tab);
    await tab.evaluate('setTimeout(() => location.reload()); 0');
    await until(tab, '!window.isOld');
    await expectFirst('Stoneware mug');
    expect((await overview()).round.reports).toBe(earlier);

    await tab.evaluate(`document.querySelector('hushrec-privacy').shadowRoot.querySelector('input').click()`);
    await until(tab, 'window.hushrecConsent');
    await click(sencha, '/sencha');
    await expectFirst('Matcha green tea');
    await click(`document.querySelector('a')`, '/');
    await expectFirst('Matcha green tea');
    await sleep(1500);
    await tab.close();
    await expect.poll(async () => (await overview()).round.reports, SOON).toBe(earlier + 1);
    expect(errors).toEqual([]);
  }
});
