import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sdkBytes } from '@hushrec/bench';
import { ROOT, run } from '../support/command.js';
import { scratchFolder } from '../support/deployment.js';

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');

// The few declarations that the React Native snippet uses, in place of installing that whole platform.
const NATIVE_MODULES = `
  declare module '@react-native-async-storage/async-storage' {
    const store: { getItem(key: string): Promise<string | null>; setItem(key: string, value: string): Promise<void>; removeItem(key: string): Promise<void> };
    export default store;
  }
  declare module 'expo-crypto' { export function getRandomValues<T extends Uint8Array>(array: T): T; }`;

test('every TypeScript snippet of the SDK guide and the README type-checks against the built package', async () => {
  const folder = scratchFolder();
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  const snippets = [
    ...(read('docs/sdk.md') + read('docs/shelves.md') + read('README.md')).matchAll(/```tsx?\n(.*?)```/gs),
  ].map((match) => match[1]);
  snippets.forEach((snippet, i) => writeFileSync(join(folder, `snippet-${i}.tsx`), snippet));
  writeFileSync(join(folder, 'native.d.ts'), NATIVE_MODULES);
  const compilerOptions = {
    strict: true,
    noEmit: true,
    jsx: 'react-jsx',
    module: 'preserve',
    target: 'es2022',
    types: [],
    paths: { 'hushrec/client': [join(ROOT, 'dist/client/types/client-sdk/src/index.d.ts')] },
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  expect(snippets.length).toBeGreaterThan(3);
  expect(await run(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), '-p', folder])).toMatchObject({
    code: 0,
    stdout: '',
  });
});

test('the API reference names every method and every error code', () => {
  const methods = [
    ...read('packages/client-sdk/src/api.ts')
      .split('interface Recommender {')[1]
      .matchAll(/^ {2}(\w+)\(/gm),
  ];
  const codes = [...read('packages/client-sdk/src/errors.ts').matchAll(/\| '(.+)'/g)];
  expect(
    [...methods, ...codes]
      .map((match) => match[1])
      .filter((name) => !read('docs/reference/sdk.md').includes(`\`${name}`)),
  ).toEqual([]);
});

test('the bundle is within its size, and needs neither Node nor eval', () => {
  expect(sdkBytes().first).toBeLessThanOrEqual(44_000);
  expect(read('packages/client-sdk/dist/index.js')).not.toMatch(
    /\b(Buffer|process|eval|WebAssembly|TextDecoder)\b[.(]|new Function|from ["']|\brequire\(/,
  );
});
