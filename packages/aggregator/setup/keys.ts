import nacl from 'tweetnacl';
import { z } from 'zod';
import type { RandomBytes } from '../../shared/privacy/random.js';
import { fromHex, toHex } from '../../shared/protocol/bytes.js';
import { native, type SealingKey } from '../native-crypto.js';

const secret = z.string().regex(/^[0-9a-f]{64}$/, 'must be 64 hex digits');

export const keyFileSchema = z.strictObject({
  version: z.literal(1),
  signing: secret,
  sealing: secret,
  storage: secret,
});
export type KeyFile = z.infer<typeof keyFileSchema>;

export interface Keys {
  signing: nacl.SignKeyPair;
  sealing: SealingKey;
  storage: Uint8Array;
}

export function newKeyFile(randomBytes: RandomBytes): KeyFile {
  return {
    version: 1,
    signing: toHex(randomBytes(32)),
    sealing: toHex(randomBytes(32)),
    storage: toHex(randomBytes(32)),
  };
}

export function keysFrom(file: KeyFile): Keys {
  return {
    signing: nacl.sign.keyPair.fromSeed(fromHex(file.signing)),
    sealing: native.keyPair(fromHex(file.sealing)),
    storage: fromHex(file.storage),
  };
}
