import { expect, onTestFinished, test } from 'vitest';
import { toHex } from '@hushrec/shared/encoding';
import { seal } from '@hushrec/shared/internal/protocol/seal.js';
import { seededRandom } from '@hushrec/shared/testing';
import { native } from '../native-crypto.js';
import { Opener } from './opener.js';

test('with several batches under way, each report gets its own content, and a forged one nothing', async () => {
  const random = seededRandom('opener');
  const secret = random.bytes(32);
  const opener = new Opener();
  opener.use([toHex(secret)]);
  onTestFinished(() => opener.close());
  const { publicKey } = native.keyPair(secret);
  const numbers = [...Array(70).keys()];
  const isForged = (number: number) => number % 9 === 0;
  const opened = numbers.map((number) =>
    opener.open({
      sealed: seal(Uint8Array.of(number), Uint8Array.of(1), publicKey, random, native),
      context: Uint8Array.of(isForged(number) ? 2 : 1),
    }),
  );
  expect(opener.isBusy).toBe(true);
  expect(await Promise.all(opened)).toEqual(
    numbers.map((number) => (isForged(number) ? undefined : Uint8Array.of(number))),
  );
  expect(opener.isBusy).toBe(false);
});
