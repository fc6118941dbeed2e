// Holds every source file to the import directions in docs/architecture.md. Tests may import anything.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path/posix';

const SHARED = ['errors', 'math/', 'privacy/', 'recipes/', 'protocol/'].map((part) => `packages/shared/${part}`);
const PORTABLE_LIBRARIES = /^(tweetnacl|valibot|seedrandom\/lib\/alea\.js|ml-matrix)$/;
const SDK = 'packages/client-sdk/';
const AGGREGATOR = 'packages/aggregator/';

const LAYERS = [
  ...SHARED.map((layer, index) => ({ layer, mayImport: SHARED.slice(0, index), portable: true })),
  { layer: SDK, mayImport: SHARED, portable: true },
  { layer: AGGREGATOR, mayImport: SHARED },
  { layer: 'simulations/', mayImport: [...SHARED, SDK, AGGREGATOR] },
  { layer: 'packages/cli/', mayImport: [...SHARED, AGGREGATOR, 'simulations/', 'package.json'] },
];

function problemsIn(file, text) {
  const rule = LAYERS.find(({ layer }) => file.startsWith(layer));
  if (!rule) return [`${file} belongs to no layer`];
  const allowed = (name) =>
    name.startsWith('.')
      ? [rule.layer, ...rule.mayImport].some((layer) => relative('.', join(dirname(file), name)).startsWith(layer))
      : !rule.portable || PORTABLE_LIBRARIES.test(name);
  const imported = [...text.matchAll(/(?:\bfrom |^import |\bimport\()'([^']+)'/gm)].map((match) => match[1]);
  const problems = imported.filter((name) => !allowed(name)).map((name) => `${file} may not import ${name}`);
  return file.startsWith('packages/') && file !== `${SDK}src/background.ts` && /\bMath\.random\b/.test(text)
    ? [...problems, `${file} uses Math.random`]
    : problems;
}

const problems = ['packages', 'simulations']
  .flatMap((root) => readdirSync(root, { recursive: true }).map((name) => join(root, name.replaceAll('\\', '/'))))
  .filter((file) => file.endsWith('.ts') && !/\.test\.ts$|\/(dist|node_modules)\//.test(file))
  .flatMap((file) => problemsIn(file, readFileSync(file, 'utf8')));
for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
