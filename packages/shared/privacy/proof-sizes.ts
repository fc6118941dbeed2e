import { FULL_WEIGHT } from './grid-sizes.js';
import { cellsOf } from './query.js';
import type { PricedRound } from './terms.js';

// The parameters of the proof of a report's norm, and the sizes that follow. docs/internals/proofs.md derives the errors.

/** The only proof so far. Any change to the parameters below needs another name. */
export const PROOF = 'pine40';

export const FIELD_MODULUS = 2 ** 40 - 21 * 2 ** 20 + 1;
export const FIELD_BYTES = 5;
export const PROOF_SEED_BYTES = 32;
/** The seeds of its shares of the measurement and the proofs, and its two blinds. */
export const HELPER_SHARE_BYTES = 4 * PROOF_SEED_BYTES;
/** Each server's part of the two joint seeds. */
export const PUBLIC_SHARE_BYTES = 4 * PROOF_SEED_BYTES;

/** A sum of products of `factors` inputs each, where one factor means a square. A circuit calls it `calls` times. */
export interface Gadget {
  factors: 1 | 2;
  arity: number;
  calls: number;
}

/** What is proved: that each stretch of the cells has an L2 norm of at most `bound`. */
export interface Statement {
  lengths: number[];
  bound: number;
  /** Enough bits for the square of the bound. */
  normBits: number;
  /** A wraparound check passes in (-2^(checkBits - 1), 2^(checkBits - 1)]. */
  checkBits: number;
  checks: number;
  successes: number;
  /** How often the main circuit is proved, and how often each stretch's norm. */
  proofs: number;
  normProofs: number;
  /** The products in one call of the main circuit's gadget, and the squares in one call of each norm's. */
  chunk: number;
  normChunks: number[];
}

const PARAMETERS = {
  normBits: 25,
  // The largest range for which the field has 81 * (2^16)^2 elements, as the PINE paper's soundness needs.
  checkBits: 17,
  // One spare check squares the chance that an honest device fails.
  checks: 101,
  successes: 100,
  // A device can try joint randomness offline, and only the main circuit uses any.
  proofs: 4,
  normProofs: 2,
  // The smallest with which eight queries take 63 calls, and so polynomials of 64 points.
  chunk: 37,
};

export function statementOf({ queries }: PricedRound, weight = FULL_WEIGHT): Statement {
  const lengths = queries.map(cellsOf);
  return { ...PARAMETERS, lengths, bound: weight, normChunks: lengths.map(shortestChunk) };
}

/** The chunk that gives the shortest proof for a sum of so many squares. */
function shortestChunk(length: number): number {
  const chunkAt = (points: number): number => Math.ceil(length / (points - 1));
  let points = 2;
  while (chunkAt(2 * points) + 2 * points < chunkAt(points)) points *= 2;
  return chunkAt(points);
}

export function cellCount({ lengths }: Statement): number {
  return lengths.reduce((sum, length) => sum + length, 0);
}

/** Each norm and what is left of its bound, then each wraparound check's result and whether it counts. */
export function bitCount({ lengths, normBits, checks, checkBits }: Statement): number {
  return 2 * normBits * lengths.length + checks * (checkBits + 1);
}

export function measurementLength(statement: Statement): number {
  return cellCount(statement) + bitCount(statement);
}

/** The gadget of each proof, in the order in which they are sent: the norms first. */
export function gadgetsOf(statement: Statement): Gadget[] {
  const { lengths, normChunks, normProofs, proofs, chunk, checks } = statement;
  const norms = normChunks.map((arity, part): Gadget => ({
    factors: 1,
    arity,
    calls: Math.ceil(lengths[part] / arity),
  }));
  const calls = Math.ceil(bitCount(statement) / chunk) + Math.ceil(checks / chunk);
  const main: Gadget = { factors: 2, arity: 2 * chunk, calls };
  return [...norms.flatMap((gadget) => Array<Gadget>(normProofs).fill(gadget)), ...Array<Gadget>(proofs).fill(main)];
}

/** A wire has a point for its seed and one for each call, up to a power of two. */
export function pointsOf({ calls }: Gadget): number {
  return 2 ** (32 - Math.clz32(calls));
}

export function proofLength(gadget: Gadget): number {
  return gadget.arity + 2 * pointsOf(gadget) - 1;
}

export function verifierLength({ arity }: Gadget): number {
  return arity + 2;
}

export function totalLength(statement: Statement, lengthOf: (gadget: Gadget) => number): number {
  return gadgetsOf(statement).reduce((sum, gadget) => sum + lengthOf(gadget), 0);
}

/** The leader's shares of the measurement and the proofs, and its two blinds. */
export function leaderShareBytes(statement: Statement): number {
  return FIELD_BYTES * (measurementLength(statement) + totalLength(statement, proofLength)) + 2 * PROOF_SEED_BYTES;
}
