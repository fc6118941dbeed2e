import nacl from 'tweetnacl';
import type { Ciphers } from '../proof/xof.js';
import { toHex } from '../encoding/bytes.js';

export const KEY_BYTES = 32;
export const REPORT_ID_BYTES = 16;
export const KEY_HINT_BYTES = 4;
/** The hint at the recipient's key, the sender's one-time public key, and the authenticator. */
export const SEAL_OVERHEAD = KEY_HINT_BYTES + KEY_BYTES + 16;

/** The slow operations. A server can supply faster ones that give the same bytes. */
export interface Primitives {
  sha512(bytes: Uint8Array): Uint8Array;
  verify(message: Uint8Array, signature: Uint8Array, publicKey: Uint8Array): boolean;
  /** An X25519 key pair. `boxKey` is NaCl's crypto_box_beforenm. The portable one loads with the code that seals. */
  keyPair?(this: void, secretKey: Uint8Array): { publicKey: Uint8Array; boxKey(peer: Uint8Array): Uint8Array };
  /** For proofs. The portable ones load with the code that proves. */
  ciphers?: Ciphers;
}

export const portable: Primitives = {
  sha512: nacl.hash,
  verify: nacl.sign.detached.verify,
};

/** The first half of SHA-512, in hex. */
export function digest(bytes: Uint8Array, primitives = portable): string {
  return toHex(primitives.sha512(bytes).subarray(0, 32));
}
