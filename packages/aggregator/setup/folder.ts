import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../shared/errors.js';
import { makePlan } from '../../shared/protocol/make-plan.js';
import type { Plan } from '../../shared/protocol/plan.js';
import { MAX_CATALOGUE_ITEMS, MAX_ID_LENGTH, type CatalogueItem } from '../../shared/recipes/task.js';
import { configSchema, type Config, type ConfigInput } from './config.js';
import { readJson, validated, writeJson } from './files.js';
import { keyFileSchema, keysFrom, newKeyFile, type Keys } from './keys.js';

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

export interface Deployment {
  config: Config;
  keys: Keys;
  catalogue: CatalogueItem[];
}

/** Writes a new deployment's config, catalogue and keys. Nothing is written unless the settings give a plan. */
export async function initFolder(
  folder: string,
  input: ConfigInput,
  items: CatalogueItem[],
): Promise<Deployment & { plan: Plan }> {
  const taken = Object.values(FILES).find((name) => existsSync(join(folder, name)));
  if (taken)
    throw new InputError(
      `${join(folder, taken)} already exists. Choose a new folder: keys and budgets are never overwritten.`,
    );
  const config = validated(configSchema, input, 'the settings');
  const plan = makePlan(config, items, '');
  const keyFile = newKeyFile(randomBytes);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await writeJson(join(folder, FILES.keys), keyFile, 0o600);
  await writeJson(join(folder, FILES.catalogue), { version: 1, items });
  await writeJson(join(folder, FILES.config), config);
  return { config, keys: keysFrom(keyFile), catalogue: items, plan };
}

export async function readFolder(folder: string): Promise<Deployment> {
  const read = async <T>(name: string, schema: z.ZodType<T>): Promise<T> =>
    validated(schema, await readJson(join(folder, name)), join(folder, name));
  return {
    config: await read(FILES.config, configSchema),
    keys: keysFrom(await read(FILES.keys, keyFileSchema)),
    catalogue: (await read(FILES.catalogue, catalogueSchema)).items,
  };
}
