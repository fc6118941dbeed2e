import { writeFileSync } from 'node:fs';
import { generatedFiles } from './generate.js';

for (const [path, content] of await generatedFiles()) writeFileSync(path, content);
