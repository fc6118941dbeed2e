import nacl from 'tweetnacl';
import type { Random } from '../privacy/random.js';
import { concat, toHex } from './bytes.js';

export const KEY_BYTES = 32;
export const KEY_HINT_BYTES = 4;
/** The hint at the recipient's key, the sender's one-time public key, and the authenticator. */
export const SEAL_OVERHEAD = KEY_HINT_BYTES + KEY_BYTES + 16;

/** The first half of SHA-512, in hex. */
export function digest(bytes: Uint8Array): string {
  return toHex(nacl.hash(bytes).subarray(0, 32));
}

/** NaCl's box has no associated data. Taking the nonce from the context makes a box open in that context only. */
export function nonceFor(context: Uint8Array): Uint8Array {
  return nacl.hash(context).subarray(0, nacl.box.nonceLength);
}

/** Encrypts to a public key under a one-time key pair, so the sealed bytes say nothing about their sender. */
export function seal(message: Uint8Array, context: Uint8Array, recipient: Uint8Array, random: Random): Uint8Array {
  const oneTime = nacl.box.keyPair.fromSecretKey(random.bytes(KEY_BYTES));
  const box = nacl.box(message, nonceFor(context), recipient, oneTime.secretKey);
  return concat(recipient.subarray(0, KEY_HINT_BYTES), oneTime.publicKey, box);
}
