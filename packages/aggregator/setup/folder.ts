import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import { makePlan, type Plan } from '@hushrec/shared/protocol';
import { type KeyFile, keyFileSchema, type Keys, keysFrom, newKeyFile } from '../access/keys.js';
import { Selector } from '../catalogue/selection.js';
import { namingFullDisk } from '../disk-full.js';
import { HISTORY_FILE } from '../history/file.js';
import { firstLivePlan } from '../rounds/publishing.js';
import { type Invitation, INVITATION, invitationFrom, writeInvitation } from '../split/invitation.js';
import { MARKER, writeMarker } from '../split/marker.js';
import {
  readCatalogueFile,
  readCatalogueHead,
  type Reuse,
  type StoredCatalogue,
  writeCatalogueFile,
} from './catalogue-file.js';
import { type Config, helperSchema, type LeaderConfig, leaderSchema, schemaFor } from './config.js';
import { withEnvironment } from './environment.js';
import { readJson, readSecretJson, validated, writeJson } from './files.js';

export type { StoredCatalogue };

export const FILES = { config: 'hushrec.json', keys: 'keys.json', catalogue: 'catalogue.json', database: 'hushrec.db' };

/** Writes a new deployment's config, catalogue and keys. Nothing is written unless the settings give a plan. */
export async function initFolder(
  folder: string,
  input: z.input<typeof leaderSchema>,
  items: CatalogueItem[],
  invitation?: Invitation,
  excluded: string[] = [],
): Promise<{ config: LeaderConfig; keys: Keys; plan: Plan }> {
  const config = validated(leaderSchema, input, 'the settings');
  const plan = firstPlan(config, items);
  const keys = await create(folder, config, async () => {
    // With no `replacedAt`, so that a backup restored into this folder keeps its edits.
    await writeCatalogueFile(join(folder, FILES.catalogue), excluded.length > 0 ? { excluded } : {}, items);
    if (invitation) await writeInvitation(folder, invitation);
  });
  return { config, keys, plan };
}

/** Throws unless training could start with these settings and items. */
export function firstPlan({ users, ...settings }: LeaderConfig, items: CatalogueItem[]): Plan {
  return users === undefined
    ? firstLivePlan(settings, new Selector(settings).select(items))
    : makePlan({ ...settings, users }, items, '');
}

export async function initHelperFolder(folder: string, input: z.input<typeof helperSchema>): Promise<Invitation> {
  const keys = await create(folder, validated(helperSchema, input, 'the settings'), async (made) => {
    await writeInvitation(folder, invitationFrom(made));
    await writeMarker(folder, null);
  });
  return invitationFrom(keys);
}

export function requireUnused(folder: string): void {
  const taken = [...Object.values(FILES), MARKER, HISTORY_FILE].find((name) => existsSync(join(folder, name)));
  if (taken)
    throw new InputError(
      `${join(folder, taken)} already exists. Choose a new folder: keys and budgets are never overwritten.`,
    );
}

/** Writes all or nothing, since a folder that was left half made could be neither served nor made again. */
async function create(folder: string, config: Config, writeRest: (keys: Keys) => Promise<void>): Promise<Keys> {
  requireUnused(folder);
  const keyFile = newKeyFile(randomBytes);
  const keys = keysFrom(keyFile);
  const paths = [FILES.keys, FILES.config, FILES.catalogue, INVITATION, MARKER].map((name) => join(folder, name));
  const newPaths = paths.filter((path) => !existsSync(path));
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await writeKeyFile(folder, keyFile);
    await writeJson(join(folder, FILES.config), config);
    await writeRest(keys);
    return keys;
  } catch (error) {
    for (const path of newPaths.filter((each) => existsSync(each))) await rm(path);
    throw namingFullDisk(error, folder);
  }
}

export async function readConfig(folder: string, environment = process.env): Promise<Config> {
  const path = join(folder, FILES.config);
  const content = await readJson(path);
  return validated(schemaFor(content), withEnvironment(schemaFor(content), content, environment), path);
}

/** Rewrites a scheduled deployment's config as a live one, and gives the settings that had to go. */
export async function makeLive(
  folder: string,
  carryOver: 'accounts' | 'devices',
): Promise<{ config: LeaderConfig; dropped: string[] }> {
  const path = join(folder, FILES.config);
  const content = await readJson(path);
  if (schemaFor(content) !== leaderSchema)
    throw new InputError(
      "This is a helper's folder, and a helper serves both live and scheduled leaders without a change. Name the leader's folder.",
    );
  const before = validated(leaderSchema, content, path);
  const { users, projection, centralEpsilon, ...kept } = before;
  const wasScheduled = users !== undefined;
  const config = {
    ...kept,
    recipe: 'auto' as const,
    evaluate: false,
    // Any SDK that answers a live round can prove.
    ...(wasScheduled && before.trust === 'split' && { proofs: true }),
    round: wasScheduled ? { windowSeconds: before.round.windowSeconds } : before.round,
    budget: { ...before.budget, carryOver },
  };
  firstPlan(config, (await readStoredCatalogue(folder)).items);
  await writeJson(path, config, (await stat(path)).mode & 0o777);
  const gone = {
    users,
    projection,
    centralEpsilon,
    recipe: before.recipe !== 'auto',
    evaluate: before.evaluate,
    'round.minReports': wasScheduled && before.round.minReports,
  };
  return { config, dropped: Object.entries(gone).flatMap(([name, value]) => (value ? [name] : [])) };
}

export function databaseOf(folder: string, config: Pick<Config, 'database'>): string {
  return config.database ?? join(folder, FILES.database);
}

export async function readKeyFile(folder: string): Promise<KeyFile> {
  const path = join(folder, FILES.keys);
  return validated(keyFileSchema, await readSecretJson(path), path);
}

export function writeKeyFile(folder: string, keyFile: KeyFile): Promise<void> {
  return writeJson(join(folder, FILES.keys), keyFile, 0o600);
}

export function readStoredCatalogue(folder: string, reuse?: Reuse): Promise<StoredCatalogue> {
  return readCatalogueFile(join(folder, FILES.catalogue), reuse);
}

/** Gives a reader that is cheap to call often: the same object, or the same error, until the file is replaced. */
export function catalogueReader(folder: string): (reuse?: Reuse) => Promise<StoredCatalogue> {
  let last: { stamp?: string; content: Promise<StoredCatalogue> } | undefined;
  return async (reuse) => {
    const file = await stat(join(folder, FILES.catalogue)).catch(() => undefined);
    const stamp = file && `${file.ino} ${file.ctimeMs} ${file.size}`;
    if (!last || stamp !== last.stamp) last = { stamp, content: readStoredCatalogue(folder, reuse) };
    return last.content;
  };
}

/** Undefined if the catalogue is too damaged to say. */
export async function readExcluded(folder: string): Promise<string[] | undefined> {
  const content = await readCatalogueHead(join(folder, FILES.catalogue));
  return z.object({ excluded: z.array(z.string()).default([]) }).safeParse(content).data?.excluded;
}

/** Replaces the whole catalogue, with any edits. */
export async function writeCatalogue(folder: string, items: CatalogueItem[], excluded: string[] = []): Promise<void> {
  const path = join(folder, FILES.catalogue);
  const before = (await readCatalogueHead(path)) as Partial<StoredCatalogue> | undefined;
  // It must rise even if the clock has been put back.
  const replacedAt = Math.max(Date.now(), (Number(before?.replacedAt) || 0) + 1);
  await writeCatalogueFile(path, { replacedAt, ...(excluded.length > 0 && { excluded }) }, items);
}
