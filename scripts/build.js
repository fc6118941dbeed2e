// Builds both installable packages, or with `sdk`, `cli` or `bench` just that one.
import { cpSync, rmSync, symlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { build as rolldown } from 'rolldown';
import { buildSdk, SDK } from './build-sdk.js';
import { emitTypes } from './emit-types.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const BUNDLE = { absWorkingDir: process.cwd(), bundle: true, format: 'esm', conditions: ['hushrec-source'] };
// The workspaces are bundled, since they are not published. Libraries are left to be installed.
const FOR_NODE = {
  platform: 'node',
  external: /^(?!@hushrec\/|[./]|[A-Z]:)/,
  resolve: { conditionNames: ['hushrec-source', 'import', 'default'] },
  transform: { target: 'node20' },
};

async function buildCli() {
  rmSync('dist', { recursive: true, force: true });
  // Unlike esbuild, it sees through a package's entry point, so that each command loads only what it uses.
  await rolldown({
    input: {
      main: 'packages/cli/main.ts',
      index: 'packages/aggregator/public.ts',
      'feed-process': 'packages/cli/feed-process.ts',
      'job-worker': 'simulations/jobs/worker.ts',
      'open-worker': 'packages/aggregator/rounds/open-worker.ts',
      'settle-worker': 'packages/aggregator/rounds/settle-worker.ts',
    },
    output: { dir: 'dist' },
    ...FOR_NODE,
  });
  // Run from source, a workspace finds its workers by its own `imports`, which cannot point outside it.
  for (const link of ['packages/aggregator/dist', 'packages/cli/dist', 'simulations/dist']) {
    rmSync(link, { force: true });
    symlinkSync(resolve('dist'), link, 'junction');
  }
  await buildKernels();
  const dashboard = ['main.ts', 'style.css', 'index.html'].map((name) => `packages/aggregator/dashboard/${name}`);
  await build({
    ...BUNDLE,
    entryPoints: dashboard,
    outdir: 'dist/dashboard',
    minify: true,
    loader: { '.html': 'copy' },
  });
  emitTypes('packages/aggregator', 'dist/types', ['aggregator/public.d.ts']);
}

async function buildKernels() {
  const { main } = await import('assemblyscript/asc');
  const flags = '-O3 --noAssert --enable simd --runtime stub --disableWarning 112 --outFile dist/kernels.wasm'.split(
    ' ',
  );
  const { error } = await main(['simulations/kernels/assembly/index.ts', ...flags], { stderr: process.stderr });
  if (error) throw error;
}

const only = process.argv[2];
if (!only || only === 'cli') await buildCli();
if (!only || only === 'sdk') await buildSdk();
// So that one install, from git, gives the SDK too.
if (!only) cpSync(`${SDK}/dist`, 'dist/client', { recursive: true });
if (only === 'bench') await rolldown({ ...FOR_NODE, input: 'bench/main.ts', output: { dir: 'dist/bench' } });
