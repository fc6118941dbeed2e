import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { InputError } from '../../shared/errors.js';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

// A database's log and backups keep old versions of a row, and two versions of an un-noised sum differ by single
// contributions. So sums are stored under a key that the database never sees.

export function encryptTally(tally: Float64Array, key: Uint8Array): Uint8Array {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv('aes-256-gcm', key, nonce);
  const body = [cipher.update(tally), cipher.final()];
  return Buffer.concat([nonce, cipher.getAuthTag(), ...body]);
}

export function decryptTally(stored: Uint8Array, key: Uint8Array): Float64Array {
  const decipher = createDecipheriv('aes-256-gcm', key, stored.subarray(0, NONCE_BYTES));
  decipher.setAuthTag(stored.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
  const bytes = decipher.update(stored.subarray(NONCE_BYTES + TAG_BYTES));
  try {
    decipher.final();
  } catch {
    throw new InputError(
      "The open round's sum does not open with this keys.json. Use the one that the database was made with.",
    );
  }
  return new Float64Array(new Uint8Array(bytes).buffer);
}
