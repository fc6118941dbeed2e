import { createHmac } from 'node:crypto';
import { access, constants, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { fromHex, toHex } from '@hushrec/shared/encoding';
import type { KeyFile } from '../access/keys.js';
import { native } from '../native-crypto.js';
import type { Engine } from '../store/engine.js';
import { announce } from '../store/models.js';
import type { Database } from '../store/schema.js';
import { EVERY_ROUND } from '../store/sealing-keys.js';
import type { Store } from '../store/store.js';
import { writeJson } from '../setup/files.js';
import { FILES, readKeyFile } from '../setup/folder.js';

// Earlier releases had reports sealed to the keys in a leader's keys.json. Now its `sealing` opens nothing: it keeps the
// file readable by every release, and a change of it tells the server to replace the key that it offers.

export const STILL_IN_FILE = `${FILES.keys} still holds a sealing key of an earlier version, which can decrypt any report that was recorded before the upgrade. Once every replica is upgraded, run "hushrec rotate DIR sealing" twice in a writable copy of the folder. Then replace every other copy of ${FILES.keys} with the new file, and restart.`;

/**
 * Moves an earlier release's sealing keys from keys.json into the database, which destroys them in their turn. Gives the
 * file as it is then, and whether `hushrec rotate` has changed its sealing key since the last start.
 */
export async function inheritKeys(
  folder: string,
  store: Store,
  log: Logger,
): Promise<{ keyFile: KeyFile; wasRotated: boolean }> {
  const found = await readKeyFile(folder);
  await takeOver(store, found.sealing.map(fromHex), found.sealing.map(publicHalf));
  const inherited = (await inheritedKeys(store.engine.db)) ?? [];
  const sealing = found.sealing.map((secret) => (inherited.includes(publicHalf(secret)) ? standInFor(secret) : secret));
  const wasRotated = await store.sealingKeys.noteFileKey(publicHalf(sealing[0]));
  if (sealing.every((secret, place) => secret === found.sealing[place])) return { keyFile: found, wasRotated };
  const keyFile = await overwrite(join(folder, FILES.keys), { ...found, sealing }).then(
    () => ({ ...found, sealing }),
    // Another replica may have been quicker.
    () => readKeyFile(folder),
  );
  log.warn(
    keyFile.sealing.join() === sealing.join()
      ? `The sealing keys of an earlier version have been erased from ${FILES.keys}. Replace every other copy of that file, because those keys can decrypt any report that was recorded before the upgrade.`
      : STILL_IN_FILE,
  );
  return { keyFile, wasRotated };
}

/** The public halves of the keys in keys.json that an earlier version offered. Undefined until they are taken over. */
export async function inheritedKeys(db: Database): Promise<string[] | undefined> {
  const { inherited_keys: keys } = await db.selectFrom('site').select('inherited_keys').executeTakeFirstOrThrow();
  return keys === null ? undefined : JSON.parse(keys);
}

/** Takes over the keys of keys.json, the current one first. Only the first call on an earlier version's database does. */
async function takeOver({ engine, sealingKeys }: Store, secrets: Uint8Array[], publicKeys: string[]): Promise<void> {
  await engine.db.transaction().execute(async (db) => {
    const { numUpdatedRows } = await db
      .updateTable('site')
      .set({ inherited_keys: JSON.stringify(publicKeys) })
      .where('inherited_keys', 'is', null)
      .executeTakeFirst();
    if (numUpdatedRows === 0n) return;
    for (const [place, secret] of secrets.entries()) await sealingKeys.insert(db, EVERY_ROUND, -1 - place, secret);
  });
}

/** Stops offering inherited keys. They go to the latest round, and end as its other keys do. */
export async function retireInherited(engine: Engine): Promise<void> {
  await engine.db.transaction().execute(async (db) => {
    // First, since it waits for a round that is just opening, whose status may still name one of them.
    await announce(db);
    const latest = await db.selectFrom('runs').select(['run', 'round']).orderBy('run', 'desc').limit(1).execute();
    await db
      .updateTable('sealing_keys')
      .set(latest[0])
      .where((eb) => eb.and(EVERY_ROUND))
      .execute();
  });
}

function publicHalf(secret: string): string {
  return toHex(native.keyPair(fromHex(secret)).publicKey);
}

/** One-way, and the same on every replica, so that their files stay alike. */
function standInFor(secret: string): string {
  return createHmac('sha256', fromHex(secret)).update('destroyed').digest('hex');
}

/** Renaming could replace a file that is read-only or another user's, so those are refused here. A link is followed. */
async function overwrite(link: string, keyFile: KeyFile): Promise<void> {
  const path = await realpath(link);
  await access(path, constants.W_OK);
  const { uid, mode } = await stat(path);
  if (uid !== (process.getuid?.() ?? uid) || !(mode & constants.S_IWUSR)) throw new Error('not ours to write');
  await writeJson(path, keyFile, mode & 0o777);
}
