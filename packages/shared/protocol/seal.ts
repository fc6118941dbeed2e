import nacl from 'tweetnacl';
import type { Random } from '../privacy/random.js';
import { concat } from '../encoding/bytes.js';
import { KEY_BYTES, KEY_HINT_BYTES, portable, type Primitives } from './crypto.js';

const portableKeyPair: Required<Primitives>['keyPair'] = (secretKey) => ({
  publicKey: nacl.scalarMult.base(secretKey),
  boxKey: (peer) => nacl.box.before(peer, secretKey),
});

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
  const oneTime = (primitives.keyPair ?? portableKeyPair)(random.bytes(KEY_BYTES));
  const box = nacl.secretbox(message, nonceFor(context, primitives), oneTime.boxKey(recipient));
  return concat(recipient.subarray(0, KEY_HINT_BYTES), oneTime.publicKey, box);
}
