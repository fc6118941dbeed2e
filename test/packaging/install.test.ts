import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { ROOT, run } from '../support/command.js';
import { scratchFolder } from '../support/deployment.js';

async function expectToRun(cwd: string, program: string, ...args: string[]) {
  const { code, stdout, stderr } = await run(program, args, { cwd });
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

async function tarballOf(folder: string) {
  const destination = scratchFolder();
  await expectToRun(folder, 'npm', 'pack', '--pack-destination', destination);
  return join(destination, readdirSync(destination)[0]);
}

async function installedInEmptyFolder(source: string) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'package.json'), '{"type":"module"}');
  await expectToRun(folder, 'npm', 'install', '--prefer-offline', source);
  return folder;
}

test.each([
  ['a tarball', () => tarballOf(ROOT)],
  ['a git URL', async () => `git+${pathToFileURL(ROOT)}`],
])('hushrec installed from %s simulates', async (_, source) => {
  const folder = await installedInEmptyFolder(await source());
  const output = await expectToRun(folder, 'npx', 'hushrec', 'simulate', '--users', '300', '--json');
  expect(JSON.parse(output).users).toBe(300);
});

test('the SDK installs from its tarball with no other package, and works', async () => {
  const folder = await installedInEmptyFolder(await tarballOf(join(ROOT, 'packages/client-sdk')));
  expect(readdirSync(join(folder, 'node_modules')).filter((name) => !name.startsWith('.'))).toEqual(['@hushrec']);
  const program = `
    import { createRecommender } from '@hushrec/client-sdk';
    const rec = await createRecommender({ url: '/unused', privacy: { trust: 'local', maxEpsilon: 4 } });
    await rec.rate('a', 4);
    console.log(rec.predict('b').value);`;
  expect(await expectToRun(folder, process.execPath, '--input-type=module', '-e', program)).toBe('4\n');
});

const tool = (name: string) => join(ROOT, 'test/tools/node_modules/.bin', name);

test.each(['.', 'packages/client-sdk'])('the package in %s passes publint and are-the-types-wrong', async (folder) => {
  const tarball = await tarballOf(join(ROOT, folder));
  await expectToRun(ROOT, tool('publint'), 'run', tarball, '--strict');
  await expectToRun(ROOT, tool('attw'), tarball, '--profile', 'esm-only');
});
