// Builds both installable packages, or with `sdk` or `cli` just that one.
import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const BUNDLE = { absWorkingDir: process.cwd(), bundle: true, format: 'esm' };
const SDK = 'packages/client-sdk';

async function buildCli() {
  rmSync('dist', { recursive: true, force: true });
  await build({
    entryPoints: {
      main: 'packages/cli/main.ts',
      index: 'packages/aggregator/index.ts',
      'sweep-worker': 'simulations/sweep/worker.ts',
    },
    outdir: 'dist',
    ...BUNDLE,
    splitting: true,
    platform: 'node',
    target: 'node20',
    packages: 'external',
  });
  const dashboard = ['main.ts', 'style.css', 'index.html'].map((name) => `packages/aggregator/dashboard/${name}`);
  await build({ ...BUNDLE, entryPoints: dashboard, outdir: 'dist/dashboard', loader: { '.html': 'copy' } });
  emitTypes('packages/aggregator');
}

// The SDK carries its libraries inside it. Built for a browser, they lose their optional uses of Node built-ins.
async function buildSdk() {
  rmSync(`${SDK}/dist`, { recursive: true, force: true });
  const { metafile } = await build({
    entryPoints: [`${SDK}/src/index.ts`],
    outdir: `${SDK}/dist`,
    ...BUNDLE,
    platform: 'browser',
    target: 'es2020',
    metafile: true,
  });
  const libraries = new Set(
    Object.keys(metafile.inputs).flatMap((path) => /^node_modules\/([^/]+)/.exec(path)?.[1] ?? []),
  );
  writeFileSync(`${SDK}/dist/THIRD-PARTY-LICENSES.txt`, [...libraries].sort().map(licenceOf).join('\n\n'));
  copyFileSync('LICENSE', `${SDK}/LICENSE`);
  emitTypes(SDK);
}

function emitTypes(project) {
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', `${project}/tsconfig.types.json`], {
    stdio: 'inherit',
  });
}

function licenceOf(library) {
  const read = (file) => readFileSync(`node_modules/${library}/${file}`, 'utf8');
  // seedrandom has no licence file; the generator that is bundled opens with its own.
  return `== ${library} ==\n${library === 'seedrandom' ? read('lib/alea.js').split('(function')[0] : read('LICENSE')}`;
}

const only = process.argv[2];
if (only !== 'sdk') await buildCli();
if (only !== 'cli') await buildSdk();
