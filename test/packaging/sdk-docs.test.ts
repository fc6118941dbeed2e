import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import { expect, onTestFinished, test } from 'vitest';
import { sdkBytes } from '@hushrec/bench';
import { launchChromium, newPage } from '../support/browser.js';
import { ROOT, run } from '../support/command.js';
import { scratchFolder } from '../support/deployment.js';
import { liveServer } from '../support/live.js';

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');

// The few declarations that the React Native snippet uses, in place of installing that whole platform.
const NATIVE_MODULES = `
  declare module '@react-native-async-storage/async-storage' {
    const store: { getItem(key: string): Promise<string | null>; setItem(key: string, value: string): Promise<void>; removeItem(key: string): Promise<void> };
    export default store;
  }
  declare module 'expo-crypto' { export function getRandomValues<T extends Uint8Array>(array: T): T; }`;

/** An app's folder, in which `hushrec` resolves through the package's own exports. */
function appFolder() {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/hushrec'));
  for (const name of ['react', '@types'])
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  return folder;
}

test('every TypeScript snippet of the README, the guides and the SDK reference type-checks against `hushrec`', async () => {
  const folder = appFolder();
  const guides = readdirSync(join(ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []));
  const snippets = ['README.md', ...guides, 'docs/reference/sdk.md', 'docs/reference/storage.md'].flatMap((page) =>
    [...read(page).matchAll(/```tsx?\n(.*?)```/gs)].map(([, code], i) => [
      `${page.replaceAll('/', '-')}-${i}.tsx`,
      code,
    ]),
  );
  // The export gives each snippet a scope of its own.
  for (const [file, code] of snippets) writeFileSync(join(folder, file), `${code}export {};`);
  writeFileSync(join(folder, 'native.d.ts'), NATIVE_MODULES);
  const compilerOptions = {
    strict: true,
    noEmit: true,
    jsx: 'react-jsx',
    module: 'preserve',
    target: 'es2022',
    types: [],
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  expect(snippets.length).toBeGreaterThan(3);
  expect(await run(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), '-p', folder])).toMatchObject({
    code: 0,
    stdout: '',
  });
});

const source = (name: string) => read(`packages/client-sdk/src/${name}.ts`);
const matches = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map((match) => match[1]);
const [beforeMethods, methods] = source('api').split('interface Recommender {');
const reference = read('docs/reference/sdk.md');
const HEADINGS = matches(reference, /^### (.*)/gm).join();
const FIRST_CELLS = matches(reference, /^\| (.*?) \|/gm).join();
const optionsOf = (name: string) =>
  matches(beforeMethods.split(`interface ${name} {`)[1].split('\n}')[0], /^ {2}(\w+)\??:/gm);

test.each([
  ['method a heading', matches(methods, /^ {2}(\w+)\(/gm), HEADINGS],
  ['option a row', ['RecommenderOptions', 'PrivacyOptions', 'RecommendOptions'].flatMap(optionsOf), FIRST_CELLS],
  ['other option and field a mention', matches(beforeMethods, /^ {2}(?:readonly )?(\w+)\??:/gm), reference],
  [
    'outcome and status a row',
    matches(matches(beforeMethods, /(?:outcome:|Status =) (.*)/g).join(), /'([\w-]+)'/g),
    FIRST_CELLS,
  ],
  ['hook a row', matches(source('react'), /^export function (use\w+)/gm), FIRST_CELLS],
  ['error code a row', matches(source('errors'), /\| '(.+)'/g), FIRST_CELLS],
])('the SDK reference gives every %s', (_, names, text) => {
  expect(names.length).toBeGreaterThan(5);
  expect(names.filter((name) => !new RegExp(`\`${name}[\`(]`).test(text))).toEqual([]);
});

test("a page without a bundler, served as the guide says, loads each of the SDK's files when it needs it", async () => {
  const section = read('docs/sdk.md').split('## A page without a bundler')[1];
  const [commands, html] = matches(section, /```\w+\n(.*?)```/gs);
  const cwd = appFolder();
  expect(await run('sh', ['-ec', commands], { cwd })).toMatchObject({ code: 0 });
  const exposed = html.replace('</script>', 'window.createRecommender = createRecommender;</script>');
  writeFileSync(join(cwd, 'public/index.html'), `<link rel="icon" href="data:,">${exposed}`);
  const site = express()
    .use(express.static(join(cwd, 'public')))
    .listen(0, '127.0.0.1');
  await once(site, 'listening');
  onTestFinished(() => void site.close().closeAllConnections());
  const origin = `http://127.0.0.1:${(site.address() as any).port}`;
  // Only split trust needs every file.
  const server = await liveServer({ trust: 'split', allowedOrigins: [origin] });
  const options = { url: server.url, privacy: server.privacy, token: server.token('ann'), links: [] };

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const { page, errors } = await newPage(browser);
  const loaded: string[] = [];
  page.on('request', (request) => loaded.push(...matches(request.url(), /hushrec\/(\w+)\.js/g)));
  await page.goto(origin);
  await page.evaluate(`createRecommender(${JSON.stringify(options)}).then((rec) => void (window.rec = rec))`);
  expect(await page.evaluate('rec.sync().then(() => rec.recommend({ count: 3 }).length)')).toBe(3);
  expect(loaded).toEqual(['index', 'core']);
  await page.evaluate('rec.setConsent(true, { earlier: false })');
  expect(await page.evaluate('rec.sync()')).toMatchObject({ outcome: 'contributed' });
  expect([loaded, errors]).toEqual([['index', 'core', 'drafting', 'proving'], []]);
});

test('the bundle is within its size, and needs neither Node nor eval', () => {
  expect(sdkBytes().first).toBeLessThanOrEqual(60_500);
  expect(read('packages/client-sdk/dist/index.js')).not.toMatch(
    /\b(Buffer|process|eval|WebAssembly)\b[.(]|new Function|from ["']|\brequire\(/,
  );
});
