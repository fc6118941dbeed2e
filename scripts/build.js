// Builds both installable packages, or with `sdk` or `cli` just that one.
import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const SDK = 'packages/client-sdk';

async function buildCli() {
  rmSync('dist', { recursive: true, force: true });
  await build({
    entryPoints: { main: 'packages/cli/main.ts', 'sweep-worker': 'simulations/sweep/worker.ts' },
    outdir: 'dist',
    absWorkingDir: process.cwd(),
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    packages: 'external',
  });
}

// The SDK carries its libraries inside it. Built for a browser, they lose their optional uses of Node built-ins.
async function buildSdk() {
  rmSync(`${SDK}/dist`, { recursive: true, force: true });
  const { metafile } = await build({
    entryPoints: [`${SDK}/src/index.ts`],
    outdir: `${SDK}/dist`,
    absWorkingDir: process.cwd(),
    bundle: true,
    format: 'esm',
    platform: 'browser',
    target: 'es2020',
    metafile: true,
  });
  const libraries = new Set(
    Object.keys(metafile.inputs).flatMap((path) => /^node_modules\/([^/]+)/.exec(path)?.[1] ?? []),
  );
  writeFileSync(`${SDK}/dist/THIRD-PARTY-LICENSES.txt`, [...libraries].sort().map(licenceOf).join('\n\n'));
  copyFileSync('LICENSE', `${SDK}/LICENSE`);
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', SDK], { stdio: 'inherit' });
}

function licenceOf(library) {
  const read = (file) => readFileSync(`node_modules/${library}/${file}`, 'utf8');
  // seedrandom has no licence file; the generator that is bundled opens with its own.
  return `== ${library} ==\n${library === 'seedrandom' ? read('lib/alea.js').split('(function')[0] : read('LICENSE')}`;
}

const only = process.argv[2];
if (only !== 'sdk') await buildCli();
if (only !== 'cli') await buildSdk();
