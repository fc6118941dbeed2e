import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, run } from './support/command.js';
import { scratchFolder } from './support/deployment.js';

const LAYERS = 'math encoding privacy proof catalogue parameters ranking queries training protocol compat'.split(' ');

const CASES = [
  ...LAYERS.flatMap((from, i) => LAYERS.map((to, j) => [`packages/shared/${from}/${to}.ts`, `../${to}/z.js`, j <= i])),
  ['packages/shared/training/live/a.ts', '../scheduled/z.js', false],
  ['packages/shared/training/live/b.ts', '../../compat/z.js', false],
  ['packages/shared/training/live/ratings/a.ts', '../../ratings/z.js', true],
  ['packages/shared/training/scheduled/auto/a.ts', '../../live/z.js', false],
  ['packages/shared/training/ratings/a.ts', '../live/z.js', false],
  ['packages/shared/compat/a.ts', '../testing/b.js', false],
  ['packages/shared/ranking/a.ts', '@hushrec/data', false],
  ['packages/shared/ranking/b.ts', 'fs', false],
  ['packages/client-sdk/src/c.ts', '@hushrec/shared/training', false],
  ['packages/client-sdk/src/a.ts', 'node:crypto', false],
  ['packages/client-sdk/src/b.ts', '@hushrec/shared/privacy', true],
  ['packages/aggregator/a.ts', '@hushrec/client-sdk/internal', false],
  ['packages/aggregator/b.ts', '../shared/errors.js', false],
  ['packages/aggregator/c.test.ts', '../../test/support/a.js', false],
  ['simulations/a.ts', '@hushrec/shared/internal/math/a.js', false],
  ['simulations/a.test.ts', '@hushrec/shared/internal/math/a.js', true],
  ['test/a.test.ts', '../packages/shared/errors.js', false],
] as const;

/** The files that break one of the rules. */
async function refusedOf(sources: Record<string, string>, rules: RegExp) {
  const cwd = scratchFolder();
  copyFileSync(join(ROOT, '.oxlintrc.json'), join(cwd, '.oxlintrc.json'));
  for (const [file, source] of Object.entries(sources)) {
    mkdirSync(join(cwd, dirname(file)), { recursive: true });
    writeFileSync(join(cwd, file), source);
  }
  const { stdout } = await run(join(ROOT, 'node_modules/.bin/oxlint'), ['--format', 'json'], { cwd });
  const refused = JSON.parse(stdout).diagnostics.filter(({ code }) => rules.test(code));
  return refused.map(({ filename }) => filename).sort();
}

test('the linter holds imports to the layout', async () => {
  const sources = Object.fromEntries(CASES.map(([file, imported]) => [file, `export { b } from '${imported}';`]));
  expect(await refusedOf(sources, /no-restricted-imports|no-nodejs-modules/)).toEqual(
    CASES.flatMap(([file, , isAllowed]) => (isAllowed ? [] : [file])).sort(),
  );
});

test('the linter refuses a circle of imports, even one of types alone', async () => {
  const sources = {
    'a.ts': "import type { B } from './b.js'; export type A = B[];",
    'b.ts': "import type { A } from './a.js'; export type B = { a: A };",
  };
  expect(await refusedOf(sources, /no-cycle/)).toEqual(['a.ts', 'b.ts']);
});

const manifestOf = (folder: string) => JSON.parse(readFileSync(join(ROOT, folder, 'package.json'), 'utf8'));
const INSTALLED = ['packages/shared', 'packages/data', 'packages/aggregator', 'packages/cli', 'simulations'];

test.each([...INSTALLED, 'packages/client-sdk', 'bench'])('%s declares what it imports', (folder) => {
  const { name, version, dependencies, devDependencies } = manifestOf(folder);
  const imported = readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' })
    .filter((file) => /\.[jt]s$/.test(file) && !/^(dist|node_modules)/.test(file))
    .flatMap((file) => [
      ...readFileSync(join(ROOT, folder, file), 'utf8').matchAll(/ from '((@[\w.-]+\/)?[\w.-]*\w)['/]/g),
    ])
    .map((match) => match[1]);
  expect(Object.keys({ ...dependencies, ...devDependencies }).sort()).toEqual(
    [...new Set(imported)].filter((other) => other !== name).sort(),
  );
  expect(version).toBe(manifestOf('.').version);
});

test('the installed package depends on the libraries of the workspaces that it bundles, and no others', () => {
  const libraries = INSTALLED.flatMap((folder) => Object.entries(manifestOf(folder).dependencies));
  expect(manifestOf('.').dependencies).toEqual(
    Object.fromEntries(libraries.filter(([name]) => !name.startsWith('@hushrec/'))),
  );
});
