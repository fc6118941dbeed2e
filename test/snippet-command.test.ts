import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { keysFrom, readConfig, readKeyFile } from '@hushrec/aggregator';
import { scriptFolder } from '@hushrec/aggregator/internal/script.js';
import { toHex } from '@hushrec/shared/encoding';
import { hushrec, hushrecHere } from './support/command.js';
import { changeConfig, newHelperFolder, scratchFolder } from './support/deployment.js';

const ITEMS = [
  { id: 'a"<b>&', title: 'Teapot', url: 'https://shop.example/teapot', image: '//cdn.shop.example/teapot.png' },
  { id: 'lamp', title: 'Lamp', url: '/lamp', image: 'https://shop.example/lamp.png' },
];

async function init(...flags: string[]) {
  const [items, folder] = [join(scratchFolder(), 'items.json'), scratchFolder()];
  writeFileSync(items, JSON.stringify(ITEMS));
  const usual = ['--items', items, '--feedback', 'clicks', '--epsilon', '4'];
  return { folder, ...(await hushrecHere('init', folder, ...usual, ...flags)) };
}

const keyOf = async (folder: string) => toHex(keysFrom(await readKeyFile(folder)).signing.publicKey);
const htmlIn = (output: string) => output.split('\n').filter((line) => line.startsWith('<'));
const filesOf = (folder: string) => readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]);

test('init --guests prints a snippet that loads the script from the server, and needs no token', async () => {
  const { folder, stdout } = await init('--trust', 'central', '--guests');
  expect(htmlIn(stdout)).toEqual([
    `<script type="module" src="http://127.0.0.1:8080/hushrec.js" data-trust="central" data-epsilon="4" data-server-key="${await keyOf(folder)}"></script>`,
    '<style>hushrec-shelf { display: flow-root; min-height: 16rem }</style>',
    '<hushrec-view item="a&#34;&#60;b&#62;&#38;"></hushrec-view>',
    '<hushrec-shelf kind="for-you" count="6"></hushrec-shelf>',
    '<hushrec-privacy></hushrec-privacy>',
  ]);
  expect(stdout).toMatch(/replace http:\/\/127.0.0.1:8080.*allowedOrigins.*proxyHops.*serverKey: '/s);
  expect([(await readConfig(folder)).enrolment, existsSync(join(folder, 'hushrec'))]).toEqual(['guests', false]);
});

test("under split the site hosts the script, and both keys and the catalogue's origins are pinned", async () => {
  const helper = await newHelperFolder();
  const split = ['--helper-url', 'https://helper.example', '--invitation', join(helper.folder, 'invitation.json')];
  const { folder, stdout } = await init('--trust', 'split', ...split, '--url', 'https://rec.shop.example/');
  expect(htmlIn(stdout)[0]).toBe(
    `<script type="module" src="/hushrec/hushrec.js" data-url="https://rec.shop.example" data-trust="split" data-epsilon="4" data-server-key="${await keyOf(folder)}" data-helper-key="${helper.invitation.helperKeys[0]}" data-links="https://cdn.shop.example https://shop.example" data-token-url="/hushrec-token"></script>`,
  );
  expect(stdout).not.toContain('127.0.0.1');
  expect(filesOf(join(folder, 'hushrec'))).toEqual(filesOf(scriptFolder()));
  expect(htmlIn((await hushrecHere('snippet', folder)).stdout)).toEqual(htmlIn(stdout));
  expect((await hushrecHere('snippet', helper.folder)).stderr).toContain("a helper's folder");
});

test('snippet follows a new key and new settings, and copies the script again', async () => {
  const { folder, stdout } = await init('--trust', 'local', '--guests');
  writeFileSync(join(folder, 'hushrec', 'hushrec.js'), 'an earlier version');
  await hushrecHere('rotate', folder, 'signing');
  changeConfig(folder, { delta: 1e-6, budget: { epsilon: 8, periodDays: 7 } });
  const [script] = htmlIn((await hushrecHere('snippet', folder, '--url', 'https://shop.example/rec')).stdout);
  expect(stdout).not.toContain(await keyOf(folder));
  expect(script).toContain(
    `data-url="https://shop.example/rec" data-trust="local" data-epsilon="8" data-delta="0.000001" data-period-days="7" data-server-key="${await keyOf(folder)}"`,
  );
  expect(filesOf(join(folder, 'hushrec'))).toEqual(filesOf(scriptFolder()));
});

test('a scheduled deployment has no snippet and no guests', async () => {
  const scheduled = ['--trust', 'central', '--users', '1000'];
  const { folder, stdout } = await init(...scheduled);
  expect([htmlIn(stdout), stdout]).toEqual([[], expect.stringContaining('serverKey')]);
  expect((await hushrecHere('snippet', folder)).stderr).toContain('needs a live deployment');
  expect((await init(...scheduled, '--guests')).stderr).toContain('leave out --users');
});

test('flags that cannot hold are refused', async () => {
  expect((await init('--trust', 'central', '--guests', '--open-enrolment')).stderr).toContain('Give either');
  expect((await hushrec('snippet', scratchFolder(), '--url', 'rec.shop.example')).stderr).toContain('https://');
});
