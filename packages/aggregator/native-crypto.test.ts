import fc from 'fast-check';
import nacl from 'tweetnacl';
import { expect, test } from 'vitest';
import { seal } from '@hushrec/shared/internal/protocol/seal.js';
import { nonceFor, portable } from '@hushrec/shared/protocol';
import { seededRandom } from '@hushrec/shared/testing';
import { native, nativeSign, unseal } from './native-crypto.js';

const key = fc.uint8Array({ minLength: 32, maxLength: 32 });

test('native and portable sealing give the same bytes, which are a NaCl box that opens in its own context only', () => {
  fc.assert(
    fc.property(key, fc.uint8Array(), fc.uint8Array(), (secret, message, context) => {
      const recipient = native.keyPair(secret);
      const sealed = seal(message, context, recipient.publicKey, seededRandom('seal'), portable);
      expect(seal(message, context, recipient.publicKey, seededRandom('seal'), native)).toEqual(sealed);
      expect(nacl.box.open(sealed.subarray(36), nonceFor(context, portable), sealed.subarray(4, 36), secret)).toEqual(
        message,
      );
      expect(unseal({ sealed, context }, [recipient])).toEqual(message);
      expect(unseal({ sealed, context: Uint8Array.of(...context, 0) }, [recipient])).toBeUndefined();
      expect(unseal({ sealed: sealed.fill(0, 4, 36), context }, [recipient])).toBeUndefined();
    }),
    { numRuns: 20 },
  );
});

test('native verification takes what tweetnacl signed, and nothing else', () => {
  const { publicKey, secretKey } = nacl.sign.keyPair.fromSeed(new Uint8Array(32).fill(7));
  const signature = nacl.sign.detached(Uint8Array.of(1), secretKey);
  expect([1, 2].map((byte) => native.verify(Uint8Array.of(byte), signature, publicKey))).toEqual([true, false]);
});

test("signatures are tweetnacl's, byte for byte", () => {
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 32, maxLength: 32 }), fc.uint8Array(), (seed, message) => {
      const { secretKey } = nacl.sign.keyPair.fromSeed(seed);
      expect(Uint8Array.from(nativeSign(message, secretKey))).toEqual(nacl.sign.detached(message, secretKey));
    }),
    { numRuns: 20 },
  );
});
