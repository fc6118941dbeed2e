import { randomBytes } from 'node:crypto';
import { keysFrom, rotated, type Rotatable } from '../../aggregator/access/keys.js';
import { FILES, readKeyFile, writeKeyFile } from '../../aggregator/setup/folder.js';
import { toHex } from '../../shared/protocol/bytes.js';

export async function run(folder: string, key: Rotatable): Promise<void> {
  const keyFile = rotated(await readKeyFile(folder), key, randomBytes);
  await writeKeyFile(folder, keyFile);
  console.log(`Replaced the ${key} key in ${FILES.keys}. Copy that file to every replica and restart them.`);
  if (key === 'signing')
    console.log(
      `Devices follow by themselves. New app builds should pin ${toHex(keysFrom(keyFile).signing.publicKey)}.`,
    );
}
