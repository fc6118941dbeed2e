import { open, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import type { z } from 'zod';
import { InputError } from '@hushrec/shared/errors';
import { namingFullDisk } from '../disk-full.js';

/** Parses, or names each wrong field of `source`. Values are never quoted, since some are secrets. */
export function validated<T>(schema: z.ZodType<T>, value: unknown, source: string): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const problems = result.error.issues
    .slice(0, 5)
    .map(({ path, message }) => `\n  ${[path.join('.'), message].filter(Boolean).join(': ')}`);
  throw new InputError(`Correct ${source}:${problems.join('')}`);
}

export async function readJson(path: string): Promise<unknown> {
  const text = await readFile(path, 'utf8').catch((error: NodeJS.ErrnoException) => {
    throw new InputError(`Cannot read ${path} (${error.code}). Check the path; "hushrec init" writes this file.`);
  });
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch (error) {
    const position = /position (\d+)/.exec((error as Error).message)?.[1];
    const where = position ? ` near line ${text.slice(0, Number(position)).split('\n').length}` : '';
    throw new InputError(`${path} is not valid JSON${where}. Correct it, and save it as UTF-8.`);
  }
}

export async function readSecretJson(path: string): Promise<unknown> {
  const content = await readJson(path);
  await requirePrivate(path);
  return content;
}

export async function requirePrivate(path: string): Promise<void> {
  if (process.platform !== 'win32' && !isPrivate(await stat(path)))
    throw new InputError(
      `Other users can reach ${path}. Run: chmod 600 ${path} (for a mounted Secret, set defaultMode: 0440 and an fsGroup)`,
    );
}

/** A mounted Secret is root's, and the server reads it through its group. PostgreSQL allows the same for its key. */
export function isPrivate({ uid, mode }: { uid: number; mode: number }): boolean {
  return (mode & (uid === 0 ? 0o037 : 0o077)) === 0;
}

export function writeJson(path: string, value: unknown, mode?: number): Promise<void> {
  return replaceFile(path, `${JSON.stringify(value, null, 2)}\n`, mode);
}

/** Replaces the file in one step, so that a crash leaves the old one or the new one. */
export async function replaceFile(path: string, text: string | Iterable<string>, mode = 0o644): Promise<void> {
  const draft = `${path}.${process.pid}.tmp`;
  try {
    const file = await open(draft, 'w', mode);
    await writeFile(file, text)
      .then(() => file.sync())
      .finally(() => file.close());
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw namingFullDisk(error, path);
  }
}
