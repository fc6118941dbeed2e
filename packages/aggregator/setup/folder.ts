import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../shared/errors.js';
import { makePlan } from '../../shared/protocol/make-plan.js';
import type { Plan } from '../../shared/protocol/plan.js';
import { MAX_CATALOGUE_ITEMS, MAX_ID_LENGTH, type CatalogueItem } from '../../shared/recipes/task.js';
import { keyFileSchema, keysFrom, newKeyFile, type KeyFile, type Keys } from '../access/keys.js';
import { configSchema, type Config, type ConfigInput } from './config.js';
import { withEnvironment } from './environment.js';
import { readJson, validated, writeJson } from './files.js';

export const FILES = { config: 'hushrec.json', keys: 'keys.json', catalogue: 'catalogue.json', database: 'hushrec.db' };

const itemSchema = z.strictObject({
  id: z.string().min(1).max(MAX_ID_LENGTH),
  title: z.string().optional(),
  tags: z.array(z.string()).optional(),
  numbers: z.record(z.string(), z.number()).optional(),
});
const catalogueSchema = z.strictObject({
  version: z.literal(1),
  items: z
    .array(itemSchema)
    .min(1)
    .max(MAX_CATALOGUE_ITEMS)
    .refine((items) => new Set(items.map(({ id }) => id)).size === items.length, 'an id is listed twice'),
});

/** Writes a new deployment's config, catalogue and keys. Nothing is written unless the settings give a plan. */
export async function initFolder(
  folder: string,
  input: ConfigInput,
  items: CatalogueItem[],
): Promise<{ config: Config; keys: Keys; plan: Plan }> {
  const taken = Object.values(FILES).find((name) => existsSync(join(folder, name)));
  if (taken)
    throw new InputError(
      `${join(folder, taken)} already exists. Choose a new folder: keys and budgets are never overwritten.`,
    );
  const config = validated(configSchema, input, 'the settings');
  const plan = makePlan(config, items, '');
  const keyFile = newKeyFile(randomBytes);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await writeKeyFile(folder, keyFile);
  await writeCatalogue(folder, items);
  await writeJson(join(folder, FILES.config), config);
  return { config, keys: keysFrom(keyFile), plan };
}

export async function readConfig(folder: string, environment = process.env): Promise<Config> {
  const path = join(folder, FILES.config);
  return validated(configSchema, withEnvironment(configSchema, await readJson(path), environment), path);
}

export function databaseOf(folder: string, config: Pick<Config, 'database'>): string {
  return config.database ?? join(folder, FILES.database);
}

export async function readKeyFile(folder: string): Promise<KeyFile> {
  const path = join(folder, FILES.keys);
  const keyFile = validated(keyFileSchema, await readJson(path), path);
  if (process.platform !== 'win32' && ((await stat(path)).mode & 0o077) !== 0) {
    throw new InputError(`Other users can reach ${path}. Run: chmod 600 ${path}`);
  }
  return keyFile;
}

export function writeKeyFile(folder: string, keyFile: KeyFile): Promise<void> {
  return writeJson(join(folder, FILES.keys), keyFile, 0o600);
}

export async function readStoredCatalogue(folder: string): Promise<CatalogueItem[]> {
  const path = join(folder, FILES.catalogue);
  return validated(catalogueSchema, await readJson(path), path).items;
}

export function writeCatalogue(folder: string, items: CatalogueItem[]): Promise<void> {
  return writeJson(join(folder, FILES.catalogue), { version: 1, items });
}
