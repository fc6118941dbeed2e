import { cpSync, readdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/command.js';
import { scratchFolder } from '../support/deployment.js';
import { expectToRun, expectToSimulate } from '../support/installed.js';
import { brokenLinks, filesIn } from '../support/links.js';

/** The sources, unbuilt. The libraries are shared, and the links to workspaces point into the copy. */
function copyOfProject() {
  const copy = scratchFolder();
  const filter = (path: string) => !['.git', 'dist', 'node_modules'].includes(basename(path));
  cpSync(ROOT, copy, { recursive: true, filter });
  const [libraries, links] = [join(ROOT, 'node_modules'), join(copy, 'node_modules')];
  cpSync(join(libraries, '@hushrec'), join(links, '@hushrec'), { recursive: true, verbatimSymlinks: true });
  for (const name of readdirSync(libraries))
    if (name !== '@hushrec') symlinkSync(join(libraries, name), join(links, name));
  return copy;
}

/** Packing builds afresh, so it is done in a copy: other tests are running the project's own build. */
async function tarballOf(folder: string) {
  const destination = scratchFolder();
  const builtAt = () => statSync(join(ROOT, folder, 'dist/index.js')).mtimeMs;
  const before = builtAt();
  await expectToRun(join(copyOfProject(), folder), 'npm', 'pack', '--pack-destination', destination);
  expect(builtAt()).toBe(before);
  return join(destination, readdirSync(destination)[0]);
}

async function installedInEmptyFolder(source: string) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'package.json'), '{"type":"module"}');
  await expectToRun(folder, 'npm', 'install', '--prefer-offline', source);
  return folder;
}

const tool = (name: string) => join(ROOT, 'test/tools/node_modules/.bin', name);

/** Runs publint and are-the-types-wrong on the package, and installs it. */
async function checkedAndInstalled(folder: string) {
  const tarball = await tarballOf(folder);
  const [installed] = await Promise.all([
    installedInEmptyFolder(tarball),
    expectToRun(ROOT, tool('publint'), 'run', tarball, '--strict'),
    expectToRun(ROOT, tool('attw'), tarball, '--profile', 'esm-only', '--exclude-entrypoints', './internal'),
  ]);
  return installed;
}

/** By a path, Node looks for a folder's `main` and ignores package exports, as Metro used to. */
function expectToLoadWithoutExports(folder: string, sdk: string, hooks: string) {
  symlinkSync(join(ROOT, 'node_modules/react'), join(folder, 'node_modules/react'));
  const load = createRequire(join(folder, 'app.js'));
  expect(load(`./node_modules/${sdk}`).createRecommender).toBeTypeOf('function');
  expect(load(`./node_modules/${hooks}`).useRecommendations).toBeTypeOf('function');
}

test('hushrec installed from a tarball simulates, carries its docs, and its SDK loads without package exports', async () => {
  const folder = await checkedAndInstalled('.');
  await expectToSimulate(folder);
  expectToLoadWithoutExports(folder, 'hushrec/client', 'hushrec/react');
  const installed = join(folder, 'node_modules/hushrec');
  const pages = filesIn(installed).filter((path) => path.endsWith('.md'));
  expect(pages).toEqual(expect.arrayContaining(['README.md', 'docs/tutorial.md', 'docs/reference/limits.md']));
  expect(brokenLinks(installed, pages)).toEqual([]);
});

test('the SDK installs from its tarball with no other package, and works in Node and in Jest', async () => {
  const folder = await checkedAndInstalled('packages/client-sdk');
  expect(readdirSync(join(folder, 'node_modules')).filter((name) => !name.startsWith('.'))).toEqual(['@hushrec']);
  const program = `
    import { createRecommender } from '@hushrec/client-sdk';
    const rec = await createRecommender({ url: '/unused', privacy: { trust: 'local', maxEpsilon: 4 } });
    await rec.rate('a', 4);
    console.log(rec.predict('b').value);`;
  expect(await expectToRun(folder, process.execPath, '--input-type=module', '-e', program)).toBe('4\n');

  expectToLoadWithoutExports(folder, '@hushrec/client-sdk', '@hushrec/client-sdk/react');
  const jestTest = `
    const { createRecommender } = require('@hushrec/client-sdk');
    const { useRecommendations } = require('@hushrec/client-sdk/react');
    test('it loads', async () => {
      const rec = await createRecommender({ url: '/unused', privacy: { trust: 'local', maxEpsilon: 4 }, fallbackItems: ['a', 'b'] });
      await rec.track('a', { type: 'view' });
      expect([rec.recommend()[0].item, typeof useRecommendations, typeof document]).toEqual(['b', 'function', 'object']);
      await rec.close();
    });`;
  writeFileSync(join(folder, 'package.json'), '{}');
  writeFileSync(join(folder, 'sdk.test.js'), jestTest);
  await expectToRun(folder, tool('jest'), '--env', join(ROOT, 'test/tools/node_modules/jest-environment-jsdom'));
});
