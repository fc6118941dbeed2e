import { createHmac } from 'node:crypto';
import { z } from 'zod';
import { fromHex, toHex } from '@hushrec/shared/encoding';
import type { RandomBytes } from '@hushrec/shared/privacy';
import { type Handover, handOver } from '@hushrec/shared/protocol';
import { native, type SealingKey } from '../native-crypto.js';
import nacl from 'tweetnacl';

export const secretSchema = z.string().regex(/^[0-9a-f]{64}$/, 'must be 64 hex digits');
/** The current one first. The one before it still works, for what was in flight when it was replaced. */
const withPrevious = z.array(secretSchema).min(1).max(2);

export const keyFileSchema = z.strictObject({
  version: z.literal(1),
  signing: secretSchema,
  formerKeys: z.array(z.strictObject({ key: secretSchema, signature: z.string() })),
  sealing: withPrevious,
  enrolment: withPrevious,
  channel: withPrevious,
  admin: secretSchema,
  storage: secretSchema,
});
export type KeyFile = z.infer<typeof keyFileSchema>;

export type Rotatable = 'signing' | 'sealing' | 'enrolment' | 'channel' | 'admin';

export interface Keys {
  signing: nacl.SignKeyPair;
  formerKeys: Handover[];
  /** A helper opens its shares with these. A leader's are in its `KeyRing`. */
  sealing: SealingKey[];
  enrolment: string[];
  /** A helper's secrets for the channel from its leader. */
  channel: string[];
  admin: string;
  tallies: Uint8Array;
  voters: Uint8Array;
}

export function newKeyFile(randomBytes: RandomBytes): KeyFile {
  const fresh = (): string => toHex(randomBytes(32));
  return {
    version: 1,
    signing: fresh(),
    formerKeys: [],
    sealing: [fresh()],
    enrolment: [fresh()],
    channel: [fresh()],
    admin: fresh(),
    storage: fresh(),
  };
}

export function keysFrom(file: KeyFile): Keys {
  const derived = (purpose: string): Uint8Array => createHmac('sha256', fromHex(file.storage)).update(purpose).digest();
  return {
    signing: signingPair(file.signing),
    formerKeys: file.formerKeys,
    sealing: file.sealing.map((key) => native.keyPair(fromHex(key))),
    enrolment: file.enrolment,
    channel: file.channel,
    admin: file.admin,
    tallies: derived('tallies'),
    voters: derived('voters'),
  };
}

export function rotated(file: KeyFile, key: Rotatable, randomBytes: RandomBytes): KeyFile {
  const fresh = toHex(randomBytes(32));
  if (key === 'admin') return { ...file, admin: fresh };
  if (key !== 'signing') return { ...file, [key]: [fresh, file[key][0]] };
  // The old key signs the new one, so devices that trust it can follow.
  const handover = handOver(signingPair(file.signing), toHex(signingPair(fresh).publicKey));
  return { ...file, signing: fresh, formerKeys: [...file.formerKeys, handover] };
}

function signingPair(seed: string): nacl.SignKeyPair {
  return nacl.sign.keyPair.fromSeed(fromHex(seed));
}
