import {
  createCipheriv,
  createHash,
  createHmac,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  sign,
  verify,
  type KeyObject,
} from 'node:crypto';
import { xsalsa20poly1305 } from '@noble/ciphers/salsa.js';
import nacl from 'tweetnacl';
import type { Ciphers } from '@hushrec/shared/proof';
import { type Envelope, KEY_BYTES, KEY_HINT_BYTES, nonceFor, type Primitives } from '@hushrec/shared/protocol';

export type SealingKey = ReturnType<Required<Primitives>['keyPair']>;

type Core = (output: Uint8Array, input: Uint8Array, key: Uint8Array, constant: Uint8Array) => void;
const hsalsa20 = (nacl as unknown as { lowlevel: { crypto_core_hsalsa20: Core } }).lowlevel.crypto_core_hsalsa20;
const SALSA_CONSTANT = Buffer.from('expand 32-byte k');
/** Enough for a step of the wraparound checks, so that a key stream costs one allocation. */
const ZEROS = new Uint8Array(2 ** 19);
/** What comes before an X25519 secret key in PKCS #8 (RFC 8410). */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b656e04220420', 'hex');
let takesBareJwk = true;

/** Node's curve arithmetic is many times faster than tweetnacl's. A test holds the two to the same bytes. */
export const native: Required<Primitives> & { ciphers: Ciphers } = {
  ciphers: {
    hmacSha256: (key, message) => message.reduce((mac, part) => mac.update(part), createHmac('sha256', key)).digest(),
    aes128Ctr: (key, counter, length) =>
      createCipheriv('aes-128-ctr', key, counter).update(
        length > ZEROS.length ? new Uint8Array(length) : ZEROS.subarray(0, length),
      ),
  },
  sha512: (bytes) => createHash('sha512').update(bytes).digest(),
  verify: (message, signature, key) => verify(null, message, publicKeyOf('Ed25519', key), signature),
  keyPair(secretKey) {
    const privateKey = x25519KeyOf(secretKey);
    return {
      publicKey: Buffer.from(privateKey.export({ format: 'jwk' }).x as string, 'base64url'),
      boxKey(peer) {
        const key = new Uint8Array(KEY_BYTES);
        const shared = diffieHellman({ privateKey, publicKey: publicKeyOf('X25519', peer) });
        hsalsa20(key, new Uint8Array(16), shared, SALSA_CONSTANT);
        return key;
      },
    };
  },
};

/** Takes NaCl's form of an Ed25519 secret key: the seed, then the public key. */
export function nativeSign(message: Uint8Array, secretKey: Uint8Array): Uint8Array {
  const [d, x] = [secretKey.subarray(0, KEY_BYTES), secretKey.subarray(KEY_BYTES)].map(base64url);
  return sign(null, message, createPrivateKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', d, x } }));
}

/** Undoes `seal`. Undefined if the bytes were changed, or sealed to another key or in another context. */
export function unseal({ sealed, context }: Envelope, keys: SealingKey[]): Uint8Array | undefined {
  const key = keys.find(
    ({ publicKey }) => Buffer.compare(publicKey.subarray(0, KEY_HINT_BYTES), sealed.subarray(0, KEY_HINT_BYTES)) === 0,
  );
  try {
    const boxKey = key?.boxKey(sealed.subarray(KEY_HINT_BYTES, KEY_HINT_BYTES + KEY_BYTES));
    // The same box as tweetnacl's, in half the time.
    return (
      boxKey && xsalsa20poly1305(boxKey, nonceFor(context, native)).decrypt(sealed.subarray(KEY_HINT_BYTES + KEY_BYTES))
    );
  } catch {
    // The authenticator is wrong, or OpenSSL refuses a sender key of low order.
    return undefined;
  }
}

/** Node 20 reads a JWK several times faster than PKCS #8, and derives its `x`. Node 26 refuses one without the right `x`. */
function x25519KeyOf(secretKey: Uint8Array): KeyObject {
  if (takesBareJwk) {
    try {
      return createPrivateKey({ format: 'jwk', key: { kty: 'OKP', crv: 'X25519', d: base64url(secretKey), x: '' } });
    } catch {
      takesBareJwk = false;
    }
  }
  return createPrivateKey({ format: 'der', type: 'pkcs8', key: Buffer.concat([PKCS8_PREFIX, secretKey]) });
}

function publicKeyOf(curve: string, key: Uint8Array): KeyObject {
  return createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: curve, x: base64url(key) } });
}

function base64url(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('base64url');
}
