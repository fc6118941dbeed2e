import { FIELD_BYTES, PROOF_SEED_BYTES } from '../privacy/proof-sizes.js';
import { readElements } from './field.js';

/** The two primitives of the draft's XofHmacSha256Aes128. A server supplies faster ones that give the same bytes. */
export interface Ciphers {
  hmacSha256(key: Uint8Array, message: Uint8Array[]): Uint8Array;
  /** The key stream of AES-128 in counter mode, where all 16 bytes count, big-endian. */
  aes128Ctr(key: Uint8Array, counter: Uint8Array, length: number): Uint8Array;
}

/** The draft's version, and its id for Pine40HmacSha256Aes128. */
const DOMAIN = [1, 0xff, 0xff, 0x10, 0x06];
const BLOCK_BYTES = 16;

/** What a stream is for. Each use has a domain of its own. */
export const USAGE = {
  measurementShare: 1,
  proofShare: 2,
  circuitRandomness: 3,
  wireSeeds: 4,
  queryPoints: 5,
  circuitSeed: 6,
  circuitPart: 7,
  checkRandomness: 8,
  checkSeed: 9,
  checkPart: 10,
};

/** An endless stream of bytes from a seed, a usage and a binder. */
export class Xof {
  private readonly key: Uint8Array;
  private position = 0;

  constructor(
    private readonly ciphers: Ciphers,
    seed: Uint8Array,
    usage: number,
    ...binder: Uint8Array[]
  ) {
    this.key = ciphers.hmacSha256(seed, [Uint8Array.of(DOMAIN.length + 2, ...DOMAIN, 0, usage), ...binder]);
  }

  bytes(length: number): Uint8Array {
    const counter = Uint8Array.from(this.key.subarray(BLOCK_BYTES));
    for (let i = BLOCK_BYTES - 1, carry = Math.floor(this.position / BLOCK_BYTES); i >= 0; i--, carry >>>= 8)
      counter[i] = carry += counter[i];
    const skipped = this.position % BLOCK_BYTES;
    this.position += length;
    return this.ciphers.aes128Ctr(this.key.subarray(0, BLOCK_BYTES), counter, skipped + length).subarray(skipped);
  }

  seed(): Uint8Array {
    return this.bytes(PROOF_SEED_BYTES);
  }

  /** Uniform, by rejection. */
  elements(count: number): Float64Array {
    const elements = new Float64Array(count);
    for (let filled = 0; filled < count;)
      filled += readElements(this.bytes(FIELD_BYTES * (count - filled)), elements.subarray(filled));
    return elements;
  }
}
