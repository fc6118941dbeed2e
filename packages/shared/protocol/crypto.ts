import nacl from 'tweetnacl';
import type { Random } from '../privacy/random.js';
import type { Ciphers } from '../proof/xof.js';
import { concat, toHex } from './bytes.js';

export const KEY_BYTES = 32;
export const REPORT_ID_BYTES = 16;
export const KEY_HINT_BYTES = 4;
/** The hint at the recipient's key, the sender's one-time public key, and the authenticator. */
export const SEAL_OVERHEAD = KEY_HINT_BYTES + KEY_BYTES + 16;

/** The slow operations. A server can supply faster ones that give the same bytes. */
export interface Primitives {
  sha512(bytes: Uint8Array): Uint8Array;
  verify(message: Uint8Array, signature: Uint8Array, publicKey: Uint8Array): boolean;
  /** An X25519 key pair. `boxKey` is NaCl's crypto_box_beforenm. */
  keyPair(secretKey: Uint8Array): { publicKey: Uint8Array; boxKey(peer: Uint8Array): Uint8Array };
  /** For proofs. The portable ones load with the code that proves. */
  ciphers?: Ciphers;
}

export const portable: Primitives = {
  sha512: nacl.hash,
  verify: nacl.sign.detached.verify,
  keyPair: (secretKey) => ({
    publicKey: nacl.scalarMult.base(secretKey),
    boxKey: (peer) => nacl.box.before(peer, secretKey),
  }),
};

/** The first half of SHA-512, in hex. */
export function digest(bytes: Uint8Array, primitives = portable): string {
  return toHex(primitives.sha512(bytes).subarray(0, 32));
}

/** NaCl's box has no associated data. Taking the nonce from the context makes a box open in that context only. */
export function nonceFor(context: Uint8Array, primitives: Primitives): Uint8Array {
  return primitives.sha512(context).subarray(0, nacl.box.nonceLength);
}

/** Encrypts to a public key under a one-time key pair, so the sealed bytes say nothing about their sender. */
export function seal(
  message: Uint8Array,
  context: Uint8Array,
  recipient: Uint8Array,
  random: Random,
  primitives = portable,
): Uint8Array {
  const oneTime = primitives.keyPair(random.bytes(KEY_BYTES));
  const box = nacl.secretbox(message, nonceFor(context, primitives), oneTime.boxKey(recipient));
  return concat(recipient.subarray(0, KEY_HINT_BYTES), oneTime.publicKey, box);
}
