import { bitCount, cellCount, type Statement } from '../privacy/proof-sizes.js';
import { looseProduct, multiply, ONE_HALF, powersOf, reduce, sumOf, weightedSum } from './field.js';
import type { Circuit } from './flp.js';

// PINE's two circuits (draft-chen-cfrg-vdaf-pine-01, section 4). A measurement is laid out as the cells; for each
// stretch, the bits of its squared norm and of what that leaves of the bound; and for each wraparound check, the bits
// of its result, shifted to start at zero, and a bit that says whether the check counts.

export const RANDOM_ELEMENTS_A_PROOF = 3;

export interface Witness {
  measurement: Float64Array;
  /** Of the wraparound checks. Each party works them out from its own cells. */
  results: Float64Array;
  /** Whether it is one of two shares, each of which takes half of a constant. */
  isShare: boolean;
}

/** One circuit for each of `gadgetsOf`. */
export function circuitsOf(statement: Statement, witness: Witness, randomness: Float64Array): Circuit[] {
  const { lengths, normProofs, proofs } = statement;
  const bits = witness.measurement.subarray(cellCount(statement));
  const claims = claimsIn(statement, bits);
  let end = 0;
  const norms = lengths.flatMap((length, part) => {
    const cells = witness.measurement.subarray(end, (end += length));
    return Array<Circuit>(normProofs).fill(normCircuit(cells, claims.norms[part]));
  });
  const mains = Array.from({ length: proofs }, (_, proof) =>
    mainCircuit(statement, witness, claims, randomness.subarray(RANDOM_ELEMENTS_A_PROOF * proof)),
  );
  return [...norms, ...mains];
}

/** The numbers that a measurement's bits spell. */
type Claims = Record<'norms' | 'remainders' | 'results' | 'counted', Float64Array>;

function claimsIn({ lengths, normBits, checks, checkBits }: Statement, bits: Float64Array): Claims {
  const numbers = (count: number, start: number, stride: number, length: number): Float64Array => {
    const places = powersOf(2, length);
    return new Float64Array(count).map((_, i) => weightedSum(places, bits, start + i * stride));
  };
  const checksStart = 2 * normBits * lengths.length;
  return {
    norms: numbers(lengths.length, 0, 2 * normBits, normBits),
    remainders: numbers(lengths.length, normBits, 2 * normBits, normBits),
    results: numbers(checks, checksStart, checkBits + 1, checkBits),
    counted: numbers(checks, checksStart + checkBits, checkBits + 1, 1),
  };
}

/** The claimed norm is the sum of the cells' squares, in the field. */
function normCircuit(cells: Float64Array, claimed: number): Circuit {
  return { writeInputs: (inputs) => inputs.set(cells), output: (squares) => reduce(claimed - sumOf(squares)) };
}

/**
 * Every bit is 0 or 1, each norm and its remainder add up to the bound's square, each check that counts has the result
 * that is claimed, and enough of them count. Powers of random elements join these conditions into one.
 */
function mainCircuit(
  statement: Statement,
  { measurement, results, isShare }: Witness,
  claims: Claims,
  [forBits, forChecks, forAll]: Float64Array,
): Circuit {
  const { bound, checkBits, checks, successes, chunk } = statement;
  const constant = (value: number): number => (isShare ? multiply(value, ONE_HALF) : value);
  const bitCalls = Math.ceil(bitCount(statement) / chunk);
  const shift = constant(2 ** (checkBits - 1) - 1);
  const writeInputs = (inputs: Float64Array): void => {
    fillBitChecks(inputs, measurement.subarray(cellCount(statement)), forBits, constant(1));
    const weights = powersOf(forChecks, checks);
    for (let check = 0, place = 2 * chunk * bitCalls; check < checks; check++, place += 2) {
      inputs[place] = multiply(weights[check], reduce(results[check] - claims.results[check] + shift));
      inputs[place + 1] = claims.counted[check];
    }
  };
  const output = (products: Float64Array): number => {
    const [range, ...ranges] = claims.norms.map((norm, part) =>
      reduce(norm + claims.remainders[part] - constant(bound ** 2)),
    );
    const conditions = Float64Array.of(
      sumOf(products.subarray(0, bitCalls)),
      range,
      sumOf(products.subarray(bitCalls)),
      reduce(sumOf(claims.counted) - constant(successes)),
      // The draft has one stretch, and so ends before these.
      ...ranges,
    );
    return weightedSum(powersOf(forAll, conditions.length), conditions);
  };
  return { writeInputs, output };
}

/** The pairs (r^i * bit, bit - 1), not reduced. */
function fillBitChecks(inputs: Float64Array, bits: Float64Array, random: number, one: number): void {
  for (let i = 0, weight = 1; i < bits.length; i++, weight = looseProduct(weight, random)) {
    inputs[2 * i] = looseProduct(weight, bits[i]);
    inputs[2 * i + 1] = bits[i] - one;
  }
}
