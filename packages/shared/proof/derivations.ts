import {
  cellCount,
  FIELD_BYTES,
  type Gadget,
  gadgetsOf,
  measurementLength,
  pointsOf,
  PROOF_SEED_BYTES,
  proofLength,
  type Statement,
  totalLength,
} from '../privacy/proof-sizes.js';
import { RANDOM_ELEMENTS_A_PROOF } from './circuits.js';
import { power } from './field.js';
import { type Ciphers, USAGE, Xof } from './xof.js';

export const [LEADER, HELPER] = [0, 1];

/** Bytes or elements, cut into stretches of these lengths. */
export function cut<T extends Uint8Array | Float64Array>(whole: T, lengths: number[]): T[] {
  let end = 0;
  return lengths.map((length) => whole.subarray(end, (end += length)) as T);
}

export function seedsIn(bytes: Uint8Array): Uint8Array[] {
  return cut(bytes, Array<number>(bytes.length / PROOF_SEED_BYTES).fill(PROOF_SEED_BYTES));
}

/** Everything that a device or a server expands from a seed for one report (the PINE draft, section 5). */
export class Derivations {
  constructor(
    readonly statement: Statement,
    /** The report's id. */
    private readonly nonce: Uint8Array,
    private readonly ciphers: Ciphers,
  ) {}

  helperMeasurement(seed: Uint8Array): Float64Array {
    return this.stream(seed, USAGE.measurementShare, [HELPER]).elements(measurementLength(this.statement));
  }

  helperProofs(seed: Uint8Array): Float64Array {
    const stream = this.stream(seed, USAGE.proofShare, [...this.counts(), HELPER]);
    return stream.elements(totalLength(this.statement, proofLength));
  }

  wireSeeds(seed: Uint8Array): Float64Array[] {
    const arityOf = ({ arity }: Gadget): number => arity;
    const seeds = this.stream(seed, USAGE.wireSeeds, this.counts()).elements(totalLength(this.statement, arityOf));
    return cut(seeds, gadgetsOf(this.statement).map(arityOf));
  }

  /** A server's part of the wraparound checks' seed. It binds the cells and their norms, which come before the checks. */
  checkPart(server: number, blind: Uint8Array, encodedShare: Uint8Array): Uint8Array {
    const { lengths, normBits } = this.statement;
    const bound = encodedShare.subarray(0, FIELD_BYTES * (cellCount(this.statement) + 2 * normBits * lengths.length));
    return this.stream(blind, USAGE.checkPart, [server], this.nonce, bound).seed();
  }

  /** A server's part of the main circuit's seed. It binds the whole measurement. */
  circuitPart(server: number, blind: Uint8Array, encodedShare: Uint8Array): Uint8Array {
    return this.stream(blind, USAGE.circuitPart, [server], this.nonce, encodedShare).seed();
  }

  checkVectors(parts: Uint8Array[]): Xof {
    return this.stream(this.jointSeed(USAGE.checkSeed, parts), USAGE.checkRandomness, []);
  }

  circuitRandomness(parts: Uint8Array[]): Float64Array {
    const { proofs } = this.statement;
    const stream = this.stream(this.jointSeed(USAGE.circuitSeed, parts), USAGE.circuitRandomness, [proofs]);
    return stream.elements(RANDOM_ELEMENTS_A_PROOF * proofs);
  }

  /** At a root of unity a wire is an input itself. The specification gives up there, and this draws again. */
  queryPoints(verifyKey: Uint8Array): number[] {
    const gadgets = gadgetsOf(this.statement);
    const stream = this.stream(verifyKey, USAGE.queryPoints, this.counts(), this.nonce);
    return Array.from(stream.elements(gadgets.length), (point, proof) => {
      while (power(point, pointsOf(gadgets[proof])) === 1) [point] = stream.elements(1);
      return point;
    });
  }

  private jointSeed(usage: number, parts: Uint8Array[]): Uint8Array {
    return this.stream(new Uint8Array(PROOF_SEED_BYTES), usage, [], ...parts).seed();
  }

  private counts(): number[] {
    return [this.statement.normProofs, this.statement.proofs];
  }

  private stream(seed: Uint8Array, usage: number, prefix: number[], ...binder: Uint8Array[]): Xof {
    return new Xof(this.ciphers, seed, usage, Uint8Array.from(prefix), ...binder);
  }
}
