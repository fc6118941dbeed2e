import { join } from 'node:path';
import { z } from 'zod';
import { toHex } from '@hushrec/shared/encoding';
import { type Keys, secretSchema } from '../access/keys.js';
import { readSecretJson, validated, writeJson } from '../setup/files.js';

export const INVITATION = 'invitation.json';

const invitationSchema = z.strictObject({
  version: z.literal(1),
  helperKeys: z.array(secretSchema).min(1).max(2),
  secret: secretSchema,
});

/** What a helper's operator gives the leader's: the helper's public keys, and the secret of their channel. */
export type Invitation = z.infer<typeof invitationSchema>;

export function invitationFrom({ sealing, channel }: Keys): Invitation {
  return { version: 1, helperKeys: sealing.map(({ publicKey }) => toHex(publicKey)), secret: channel[0] };
}

export async function readInvitation(path: string): Promise<Invitation> {
  return validated(invitationSchema, await readSecretJson(path), path);
}

export function writeInvitation(folder: string, invitation: Invitation): Promise<void> {
  return writeJson(join(folder, INVITATION), invitation, 0o600);
}
