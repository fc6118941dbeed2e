// npm run bench [-- SECTION...]
import { availableParallelism, cpus } from 'node:os';
import { describeFigure, type Figure } from './figure.js';
import { benchSdk } from './sdk.js';

const SECTIONS: Record<string, () => AsyncGenerator<Figure>> = { sdk: benchSdk };

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS);
if (!chosen.every((name) => Object.hasOwn(SECTIONS, name))) {
  console.error(`Choose from ${Object.keys(SECTIONS).join(', ')}.`);
  process.exit(1);
}
console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node.js ${process.version}`);
for (const name of chosen) {
  console.log(`\n${name}`);
  for await (const figure of SECTIONS[name]()) console.log(describeFigure(figure));
}
