import { createRequire } from 'node:module';
import { dirname } from 'node:path';

/** It holds hushrec.js, and the engine that this loads. */
export function scriptFolder(): string {
  return dirname(createRequire(import.meta.url).resolve('#script'));
}
