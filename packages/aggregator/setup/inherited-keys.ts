import { createHmac } from 'node:crypto';
import { access, constants, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { fromHex, toHex } from '@hushrec/shared/encoding';
import type { KeyFile } from '../access/keys.js';
import { native } from '../native-crypto.js';
import { SealingKeys } from '../store/sealing-keys.js';
import type { Store } from '../store/store.js';
import { writeJson } from './files.js';
import { FILES, readKeyFile } from './folder.js';

// Earlier releases had reports sealed to the keys in a leader's keys.json. Now its `sealing` opens nothing: it keeps the
// file readable by every release, and a change of it tells the server to replace the key that it offers.

export const STILL_IN_FILE = `${FILES.keys} still holds a sealing key of an earlier version, which can decrypt any report that was recorded before the upgrade. Once every replica is upgraded, run "hushrec rotate DIR sealing" twice in a writable copy of the folder. Then replace every other copy of ${FILES.keys} with the new file, and restart.`;

/**
 * Moves an earlier release's sealing keys from keys.json into the database, which destroys them in their turn. Gives the
 * file as it is then, and whether `hushrec rotate` has changed its sealing key since the last start.
 */
export async function inheritKeys(
  folder: string,
  { sealingKeys, engine }: Store,
  log: Logger,
): Promise<{ keyFile: KeyFile; wasRotated: boolean }> {
  const found = await readKeyFile(folder);
  await sealingKeys.inherit(found.sealing.map(fromHex), found.sealing.map(publicHalf));
  const inherited = (await SealingKeys.inherited(engine.db)) ?? [];
  const sealing = found.sealing.map((secret) => (inherited.includes(publicHalf(secret)) ? standInFor(secret) : secret));
  const wasRotated = await sealingKeys.noteFileKey(publicHalf(sealing[0]));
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
