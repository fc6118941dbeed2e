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
import { toHex } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';

export async function run(folder: string, key: Rotatable): Promise<void> {
  const isHelper = (await readConfig(folder)).role === 'helper';
  if (key === 'channel' && !isHelper)
    throw new InputError(
      "Only the helper can rotate the channel key. Ask the helper's operator to rotate it and send you the new invitation.json.",
    );
  const keyFile = rotated(await readKeyFile(folder), key, randomBytes);
  await writeKeyFile(folder, keyFile);
  console.log(`Replaced the ${key} key in ${FILES.keys}. Copy that file to every replica and restart them.`);
  if (key === 'sealing' && !isHelper)
    console.log(
      'After the restart, the server offers devices a new sealing key at once. It also changes that key by itself at least twice a day.',
    );
  if (isHelper && (key === 'sealing' || key === 'channel')) {
    const invitation = invitationFrom(keysFrom(keyFile));
    await writeInvitation(folder, invitation);
    console.log(
      `Then give the leader's operator the new invitation.json. New app builds should set helperKey to ${invitation.helperKeys[0]}.`,
    );
  }
  if (key === 'signing' && !isHelper)
    console.log(
      `Existing devices switch to the new key by themselves. New app builds should set serverKey to ${toHex(keysFrom(keyFile).signing.publicKey)}. For a page with the script tag, run: hushrec snippet ${folder}`,
    );
}
