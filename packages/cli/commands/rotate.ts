import { randomBytes } from 'node:crypto';
import {
  FILES,
  invitationFrom,
  keysFrom,
  readConfig,
  readKeyFile,
  type Rotatable,
  rotated,
  writeInvitation,
  writeKeyFile,
} from '@hushrec/aggregator';
import { InputError } from '@hushrec/shared/errors';
import { toHex } from '@hushrec/shared/protocol';

export async function run(folder: string, key: Rotatable): Promise<void> {
  const isHelper = (await readConfig(folder)).role === 'helper';
  if (key === 'channel' && !isHelper)
    throw new InputError(
      "The channel's secret is the helper's. Its operator rotates it and sends a new invitation.json.",
    );
  const keyFile = rotated(await readKeyFile(folder), key, randomBytes);
  await writeKeyFile(folder, keyFile);
  console.log(`Replaced the ${key} key in ${FILES.keys}. Copy that file to every replica and restart them.`);
  if (key === 'sealing' && !isHelper)
    console.log('The server then offers a new sealing key at once. It also does so by itself, at least twice a day.');
  if (isHelper && (key === 'sealing' || key === 'channel')) {
    const invitation = invitationFrom(keysFrom(keyFile));
    await writeInvitation(folder, invitation);
    console.log(
      `Then give the leader's operator the new invitation.json. New app builds should pin ${invitation.helperKeys[0]}.`,
    );
  }
  if (key === 'signing' && !isHelper)
    console.log(
      `Devices follow by themselves. New app builds should pin ${toHex(keysFrom(keyFile).signing.publicKey)}.`,
    );
}
