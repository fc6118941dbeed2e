import { createHash } from 'node:crypto';
import { copyFileSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'rolldown';
import { emitTypes } from './emit-types.js';

export const SDK = 'packages/client-sdk';

// One whole file serves a page with no bundler and Node, and as CommonJS React Native. Bundlers get the drafting code as a
// second chunk. Each form has the code for proofs beside it, in a file that needs no other.
const FORMS = [
  { dir: `${SDK}/dist`, format: 'esm' },
  { dir: `${SDK}/dist/cjs`, format: 'cjs' },
  { dir: `${SDK}/dist/chunked`, format: 'esm', isChunked: true },
];

// Functions of tweetnacl by their use. A device never signs, opens a box or makes a key of the library's own.
const NEVER_USED = String.raw`randomBytes|secretbox\.open|box|box\.(?:open|keyPair[.\w]*)|sign|sign\.(?:open|detached|keyPair[.\w]*)|verify|setPRNG`;
const FOR_SEALING = String.raw`secretbox|scalarMult|scalarMult\.base|box\.before`;
const FOR_CHECKING = String.raw`hash|sign\.detached\.verify`;
const SEALING_COPY = 'tweetnacl-for-sealing';

// It loses whole functions, and its search for a source of randomness. None is edited. Some hold others, so they become
// empty. As a module it needs none of the bundler's helpers for CommonJS.
function tweetnaclWithout(...unused) {
  const trimmed = readFileSync('node_modules/tweetnacl/nacl-fast.js', 'utf8')
    .replace(new RegExp(String.raw`^nacl\.(${unused.join('|')}) = function[^]*?^};`, 'gm'), 'nacl.$1 = {};')
    .replace(/^nacl\.lowlevel = {[^]*?^};/m, unused.includes(FOR_SEALING) ? '' : 'nacl.lowlevel = { crypto_stream };')
    .replace(/^poly1305\.prototype\.\w+ = function[^]*?^};/gm, (method) => (unused.includes(FOR_SEALING) ? '' : method))
    .replace(/^\(function\(\) {\n {2}\/\/ Initialize PRNG[^]*?^}\)\(\);/m, '');
  return `export default ((module) => {\n${trimmed}\nreturn module.exports; })({ exports: {} });`;
}

const tweetnaclWhole = {
  name: 'tweetnacl-whole',
  load: (id) => (id.endsWith('nacl-fast.js') ? tweetnaclWithout(NEVER_USED) : undefined),
};

// The first load only checks signatures and digests. The functions that seal come with the drafting code.
const tweetnaclInTwo = {
  name: 'tweetnacl-in-two',
  resolveId: (source, importer) =>
    source === 'tweetnacl' && /[\\/](seal|shares)\.ts$/.test(importer) ? SEALING_COPY : undefined,
  load(id) {
    if (id === SEALING_COPY) return tweetnaclWithout(NEVER_USED, FOR_CHECKING);
    return id.endsWith('nacl-fast.js') ? tweetnaclWithout(NEVER_USED, FOR_SEALING) : undefined;
  },
};

const draftingInline = {
  name: 'drafting-inline',
  transform: (code, id) =>
    id.endsWith('load-drafting.ts')
      ? `import * as drafting from './drafting.js';\n${code.replace(/import\(.*?\)/, 'Promise.resolve(drafting)')}`
      : undefined,
};

// React Native's bundler refuses an import whose address is computed. Only a browser needs that one.
const noComputedImport = {
  name: 'no-computed-import',
  transform: (code, id) => (id.endsWith('chunk.ts') ? code.replace(/return import\([^]*?\);/, '') : undefined),
};

const provingApart = {
  name: 'proving-apart',
  resolveId: (source) => (source.endsWith('/proving.js') ? { id: './proving.js', external: 'absolute' } : undefined),
};

/** The SDK carries its libraries inside it. */
export async function buildSdk() {
  rmSync(`${SDK}/dist`, { recursive: true, force: true });
  const libraries = new Set();
  const common = { platform: 'browser', transform: { target: 'es2020' } };
  let publicNames;
  for (const { isChunked, ...form } of FORMS) {
    const output = { ...form, entryFileNames: '[name].js', chunkFileNames: '[name].js', dynamicImportInCjs: false };
    const built = await build({
      ...common,
      input: { [isChunked ? 'core' : 'index']: `${SDK}/src/index.ts` },
      plugins: [
        provingApart,
        form.format === 'cjs' && noComputedImport,
        ...(isChunked ? [tweetnaclInTwo] : [tweetnaclWhole, draftingInline]),
      ],
      preserveEntrySignatures: 'allow-extension',
      output,
    });
    const proving = await build({ ...common, input: `${SDK}/src/proving.ts`, output });
    const [{ exports }] = built.output;
    const modules = Object.assign({}, ...[...built.output, ...proving.output].map((chunk) => chunk.modules));
    publicNames ??= exports;
    // `core` also exports what the second chunk needs, which is not public.
    if (isChunked) writeFileSync(`${form.dir}/index.js`, `export { ${publicNames.join(', ')} } from './core.js';\n`);
    for (const [id, { renderedLength }] of Object.entries(modules))
      if (renderedLength > 0 && id.includes('node_modules'))
        libraries.add(/.*node_modules.((?:@[\w-]+.)?[\w-]+)/.exec(id)[1]);
    await build({
      ...common,
      input: `${SDK}/src/react.ts`,
      external: ['react', './index.js'],
      makeAbsoluteExternalsRelative: false,
      output: { ...output, banner: `'use client';` },
    });
  }
  await buildWorker(common);
  writeFileSync(`${SDK}/dist/THIRD-PARTY-LICENSES.txt`, [...libraries].sort().map(licenceOf).join('\n\n'));
  copyFileSync('LICENSE', `${SDK}/LICENSE`);
  emitTypes(SDK, `${SDK}/dist/types`, [
    'client-sdk/src/index.d.ts',
    'client-sdk/src/react.d.ts',
    'client-sdk/src/worker/index.d.ts',
  ]);
  cpSync(`${SDK}/dist/types`, `${SDK}/dist/cjs/types`, { recursive: true });
  writeFileSync(`${SDK}/dist/cjs/package.json`, '{ "type": "commonjs" }\n');
}

/** The engine is one file, since a worker from a blob could load no other. Apps' bundlers and the script each get a copy. */
async function buildWorker(common) {
  const output = { format: 'esm', minify: true, codeSplitting: false };
  const engine = await build({
    ...common,
    input: `${SDK}/src/worker/engine.ts`,
    plugins: [tweetnaclWhole, draftingInline, noComputedImport],
    output: { ...output, file: `${SDK}/dist/engine.js` },
  });
  await build({
    ...common,
    input: `${SDK}/src/worker/index.ts`,
    external: ['./engine.js'],
    makeAbsoluteExternalsRelative: false,
    output: { format: 'esm', file: `${SDK}/dist/worker.js` },
  });
  const hash = createHash('sha384').update(engine.output[0].code).digest();
  // A new name for each version lets browsers keep the file for good.
  const file = `hushrec-engine-${hash.toString('hex', 0, 8)}.js`;
  const ENGINE = JSON.stringify({ file, integrity: `sha384-${hash.toString('base64')}` });
  await build({
    ...common,
    input: `${SDK}/src/script/main.ts`,
    transform: { ...common.transform, define: { ENGINE } },
    output: { ...output, file: `${SDK}/dist/script/hushrec.js` },
  });
  copyFileSync(`${SDK}/dist/engine.js`, `${SDK}/dist/script/${file}`);
}

function licenceOf(library) {
  const file = readdirSync(`node_modules/${library}`).find((name) => name.startsWith('LICENSE'));
  return `== ${library} ==\n${readFileSync(`node_modules/${library}/${file}`, 'utf8')}`;
}
