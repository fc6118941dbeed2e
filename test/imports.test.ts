import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, run } from './support/command.js';
import { scratchFolder } from './support/deployment.js';

test.each([
  ['packages/shared/privacy/a.ts', '../math/b.js', 0],
  ['packages/shared/privacy/a.ts', '../recipes/b.js', 1],
  ['packages/client-sdk/src/a.ts', 'node:crypto', 1],
  ['packages/aggregator/a.ts', '../client-sdk/src/b.js', 1],
])('the import check on %s importing %s exits with %d', async (file, imported, code) => {
  const cwd = scratchFolder();
  for (const folder of ['simulations', dirname(file)]) mkdirSync(join(cwd, folder), { recursive: true });
  writeFileSync(join(cwd, file), `import { b } from '${imported}';`);
  expect((await run(process.execPath, [join(ROOT, 'scripts/check-imports.js')], { cwd })).code).toBe(code);
});
