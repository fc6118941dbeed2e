/** Returns `count` random bytes. In a deployment this is the platform's CSPRNG. */
export type RandomBytes = (count: number) => Uint8Array;

const WORD = 2 ** 32;

/** Exact draws from a source of random bytes. Every secret random choice in the project goes through this class. */
export class Random {
  private buffer: DataView = new DataView(new ArrayBuffer(0));
  private position = 0;
  private end = 0;

  constructor(
    private readonly source: RandomBytes,
    private readonly bytesPerRefill = 256,
  ) {}

  word(): number {
    if (this.position === this.end) this.refill();
    this.position += 4;
    return this.buffer.getUint32(this.position - 4, true);
  }

  bytes(count: number): Uint8Array {
    const bytes = new Uint8Array(count);
    for (let i = 0, word = 0; i < count; i++, word >>>= 8) {
      if (i % 4 === 0) word = this.word();
      bytes[i] = word;
    }
    return bytes;
  }

  /** True with a chance of at least `chance`, and less than 2^-64 above it. */
  coin(chance: number): boolean {
    const rest = chance * WORD - this.word();
    return rest >= 1 || (rest > 0 && this.word() < rest * WORD);
  }

  /** A multiple of 2^-53 in [0, 1). */
  uniform(): number {
    return ((this.word() >>> 11) * WORD + this.word()) / 2 ** 53;
  }

  /** An integer in [0, limit), each equally likely, for a limit of at most 2^53. */
  below(limit: number): number {
    const range = limit <= WORD ? WORD : 2 ** 53;
    const bucket = Math.floor(range / limit);
    for (;;) {
      const draw = range === WORD ? this.word() : this.uniform() * range;
      if (draw < bucket * limit) return Math.floor(draw / bucket);
    }
  }

  /** True with a chance of exactly numerator / denominator, for safe integers. */
  chance(numerator: number, denominator: number): boolean {
    const word = this.word();
    // The rounded quotient is within 2^-20 of the true one, so it settles every word but the nearest few.
    const gap = (numerator / denominator) * WORD - word;
    if (gap > 2) return true;
    if (gap < -1) return false;
    const rest = BigInt(numerator) * BigInt(WORD) - BigInt(word) * BigInt(denominator);
    return this.below(denominator) < Number(rest);
  }

  private refill(): void {
    const bytes = this.source(this.bytesPerRefill);
    if (!ArrayBuffer.isView(bytes) || bytes.byteLength !== this.bytesPerRefill) {
      throw new TypeError(`randomBytes(${this.bytesPerRefill}) must return a Uint8Array of that length.`);
    }
    this.buffer = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.position = 0;
    this.end = bytes.byteLength;
  }
}
