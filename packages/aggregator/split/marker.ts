import { randomUUID } from 'node:crypto';
import { open, rename, rm, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '@hushrec/shared/errors';
import { namingFullDisk } from '../disk-full.js';
import { hasIdentity, identityOf } from '../store/file-identity.js';
import { ledgerIdSchema } from './api.js';

export const MARKER = 'ledger.json';
const VERSION = 1;

const markerSchema = z.strictObject({
  version: z.literal(VERSION),
  ledger: z.strictObject({ id: ledgerIdSchema, progress: z.int().min(0) }).nullable(),
  file: z.string(),
});

/** How far a ledger is known to have come. */
export interface Mark {
  id: string;
  progress: number;
}

/** What a helper's folder remembers of its database. */
export interface Marker {
  /** Null from `init` until the first start. */
  ledger: Mark | null;
  /** Whether this is another file than the one that was written, so that it may be out of date. */
  isCopy: boolean;
  /** Whether another folder holds the same file, by a hard link. */
  isLinked: boolean;
}

export async function readMarker(folder: string): Promise<Marker | 'missing' | 'damaged'> {
  const path = join(folder, MARKER);
  const file = await open(path).catch((error: NodeJS.ErrnoException) =>
    error.code === 'ENOENT' ? undefined : Promise.reject(error),
  );
  if (!file) return 'missing';
  const [text, stats] = await Promise.all([file.readFile('utf8'), file.stat({ bigint: true })]).finally(() =>
    file.close(),
  );
  const content = parsed(text);
  if (Number(content?.version) > VERSION)
    throw new InputError(`${path} is from a newer Hushrec. Upgrade Hushrec on this machine.`);
  const { data } = markerSchema.safeParse(content);
  if (!data) return 'damaged';
  return { ledger: data.ledger, isCopy: !hasIdentity(stats, data.file), isLinked: stats.nlink > 1 };
}

/** Durable when it returns. Each version is a new file, so an earlier one that is put back is seen to be a copy. */
export async function writeMarker(folder: string, ledger: Mark | null): Promise<void> {
  // Replicas in containers can share both a folder and a process id.
  const draft = join(folder, `${MARKER}.${randomUUID()}.tmp`);
  const file = await open(draft, 'wx', 0o600);
  try {
    await file.writeFile(`${JSON.stringify({ version: VERSION, ledger, file: await identityOf(draft) }, null, 2)}\n`);
    await file.sync();
    await file.close();
    await rename(draft, join(folder, MARKER));
  } catch (error) {
    await file.close();
    await rm(draft, { force: true });
    throw namingFullDisk(error, folder);
  }
  await syncFolder(folder);
}

/** True at most once for a set of keys: in the folder that `init` made, when its marker can be taken away. */
export async function claimFirstStart(folder: string, { ledger, isCopy, isLinked }: Marker): Promise<boolean> {
  if (ledger || isCopy || isLinked) return false;
  try {
    await unlink(join(folder, MARKER));
  } catch {
    return false;
  }
  await syncFolder(folder);
  return true;
}

async function syncFolder(folder: string): Promise<void> {
  // Windows cannot sync a folder.
  if (process.platform === 'win32') return;
  const handle = await open(folder);
  await handle.sync().finally(() => handle.close());
}

function parsed(text: string): { version?: unknown } | null {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}
