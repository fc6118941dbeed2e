import { ctr } from '@noble/ciphers/aes.js';
import { hmac } from '@noble/hashes/hmac.js';
import { sha256 } from '@noble/hashes/sha2.js';
import type { Ciphers } from './xof.js';

/** WebCrypto will not do: it is asynchronous, which a closing page cannot wait for, and React Native has none. */
export const portableCiphers: Ciphers = {
  hmacSha256: (key, message) => message.reduce((mac, part) => mac.update(part), hmac.create(sha256, key)).digest(),
  aes128Ctr: (key, counter, length) => ctr(key, counter).encrypt(new Uint8Array(length)),
};
