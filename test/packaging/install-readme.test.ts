import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import express from 'express';
import { expect, onTestFinished, test } from 'vitest';
import { launchChromium, newPage } from '../support/browser.js';
import { ROOT } from '../support/command.js';
import { scratchFolder } from '../support/deployment.js';
import { expectToRun, expectToSimulate } from '../support/installed.js';
import { spawnServer } from '../support/processes.js';

test("the README's commands install from git and serve, and its snippet then runs in Node and, built by Vite, in Chromium", async () => {
  const [, commands, snippet] = /```sh\n(.*?)```.*?```ts\n(.*?)```/s.exec(
    readFileSync(join(ROOT, 'README.md'), 'utf8'),
  )!;
  const folder = scratchFolder();
  const app = express().use(express.static(join(folder, 'dist')));
  const site = app.listen(0, '127.0.0.1');
  await once(site, 'listening');
  onTestFinished(() => void site.close().closeAllConnections());
  const origin = `http://127.0.0.1:${(site.address() as any).port}`;
  writeFileSync(join(folder, 'package.json'), '{"type":"module"}');
  writeFileSync(
    join(folder, 'items.csv'),
    'id,title,url\nsku-1,Oak table,/1\nsku-42,Green tea,/42\nsku-7,Black tea,/7\n',
  );
  const setUp = commands
    .replace('file:///path/to/hushrec', pathToFileURL(ROOT).href)
    .replace('https://shop.example', origin);
  await expectToRun(folder, 'sh', '-ec', setUp.slice(0, setUp.indexOf('npx hushrec serve my-server')));
  await expectToSimulate(folder);
  const server = await spawnServer(join(folder, 'my-server'), 0, {}, join(folder, 'node_modules/.bin/hushrec'));
  app.get('/hushrec-token', (_, response) => response.type('text').send(server.token()));
  const program = snippet.replace('https://rec.shop.example', server.url);

  const untilListed = `rec.subscribe(() => rec.getSnapshot().hasModel && rec.close());`;
  writeFileSync(join(folder, 'main.js'), program + untilListed);
  expect(await expectToRun(folder, process.execPath, 'main.js')).toMatch(
    /\[\s+\{\s+item: 'sku-7',.*?title: 'Black tea',/s,
  );

  writeFileSync(join(folder, 'main.js'), program);
  writeFileSync(
    join(folder, 'index.html'),
    '<link rel="icon" href="data:,"><script type="module" src="/main.js"></script>',
  );
  await expectToRun(folder, join(ROOT, 'node_modules/.bin/vite'), 'build');
  expect(readdirSync(join(folder, 'dist/assets'))).toContainEqual(expect.stringMatching(/^drafting-/));
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const { page, errors } = await newPage(browser);
  let printed;
  page.on('console', (message) => (printed = message.args()[0]));
  await page.goto(origin);
  const soon = { timeout: 40_000 };
  await expect
    .poll(async () => (await printed?.jsonValue())?.[0], soon)
    .toMatchObject({ title: 'Black tea', url: '/7' });
  await expect.poll(async () => (await server.overview()).round.reports, soon).toBe(1);

  const inWorker = program
    .replace('hushrec/client', 'hushrec/worker')
    .replaceAll('createRecommender', 'createWorkerRecommender');
  writeFileSync(join(folder, 'main.js'), `${inWorker}; window.rec = rec;`);
  await expectToRun(folder, join(ROOT, 'node_modules/.bin/vite'), 'build');
  await page.reload();
  await page.waitForFunction('window.rec');
  expect([page.workers().length, await page.evaluate('rec.recommend().then(([{ title }]) => title)')]).toEqual([
    1,
    'Black tea',
  ]);
  expect(errors).toEqual([]);
});
