import { Random, type RandomBytes } from '@hushrec/shared/privacy';
import { asError, HushrecError } from '../errors.js';

const REMEDY = 'Pass a `randomBytes` function that uses a secure source, such as getRandomValues from expo-crypto.';

/** The platform's CSPRNG or the app's. There is no weaker fallback. */
export function secretRandom(randomBytes?: RandomBytes): Random {
  const platform = globalThis.crypto;
  if (!randomBytes && !platform?.getRandomValues) {
    throw new HushrecError(
      'no-randomness',
      `This platform has no crypto.getRandomValues, so the device sends no reports. ${REMEDY}`,
    );
  }
  return new Random((count) => {
    try {
      const bytes = randomBytes ? randomBytes(count) : platform.getRandomValues(new Uint8Array(count));
      // Catches a stub that fills nothing, which would turn the noise off.
      if (bytes.length !== count || bytes.every((byte) => byte === bytes[0]))
        throw new Error(`expected ${count} random bytes`);
      return Uint8Array.from(bytes);
    } catch (cause) {
      throw asError(cause, 'no-randomness', `The source of randomness failed. ${REMEDY}`);
    }
  });
}
