import { type Gadget, pointsOf, proofLength, verifierLength } from '../privacy/proof-sizes.js';
import { looseProduct, multiply, powersOf, reduce, weightedSum } from './field.js';
import { rootsOfUnity, toCoefficients, toValues } from './transform.js';

// The fully linear proof of Boneh, Boyle, Corrigan-Gibbs, Gilboa and Ishai (2019, Theorem 4.3), as the VDAF
// specification gives it (draft-irtf-cfrg-vdaf-12, section 7.3), for circuits with one gadget. Wire j is the polynomial
// that has a random seed at 1, and the j-th input of call k at the k-th root of unity. The proof holds the seeds and
// the gadget applied to the wires.

/** A circuit on one measurement, or on one share of it. Both its parts are linear, which is what lets it run on shares. */
export interface Circuit {
  /** Writes the calls' inputs, one call after another, over zeros. */
  writeInputs(inputs: Float64Array): void;
  /** Zero for a valid measurement, given what each call of the gadget gave. */
  output(results: Float64Array): number;
}

let room = new Float64Array(0);

/** The next call overwrites them. Fresh arrays for each proof would keep a server collecting garbage. */
function inputsOf({ arity, calls }: Gadget, circuit: Circuit): Float64Array {
  if (room.length < arity * calls) room = new Float64Array(arity * calls);
  const inputs = room.subarray(0, arity * calls).fill(0);
  circuit.writeInputs(inputs);
  return inputs;
}

export function makeProof(gadget: Gadget, circuit: Circuit, seeds: Float64Array): Float64Array {
  const { arity, factors } = gadget;
  const inputs = inputsOf(gadget, circuit);
  const points = pointsOf(gadget);
  const values = new Float64Array(2 * points);
  for (let j = 0; j < arity; j += factors) {
    const left = extendedWire(gadget, inputs, seeds[j], j);
    const right = factors === 1 ? left : extendedWire(gadget, inputs, seeds[j + 1], j + 1);
    for (let i = 0; i < values.length; i++) values[i] = reduce(values[i] + looseProduct(left[i], right[i]));
  }
  const proof = new Float64Array(proofLength(gadget));
  proof.set(seeds);
  proof.set(toCoefficients(values).subarray(0, -1), arity);
  return proof;
}

/** A wire's values at twice as many roots of unity, which is enough to fix a product of two wires. */
function extendedWire(gadget: Gadget, inputs: Float64Array, seed: number, wire: number): Float64Array {
  const points = pointsOf(gadget);
  const known = new Float64Array(points);
  known[0] = seed;
  for (let k = 0; k < gadget.calls; k++) known[k + 1] = inputs[k * gadget.arity + wire];
  const values = new Float64Array(2 * points);
  for (let i = 0; i < points; i++) values[2 * i] = known[i];
  // The other half lies at the known points times a root of twice the order.
  const shift = rootsOfUnity(2 * points);
  toCoefficients(known);
  for (let i = 0; i < points; i++) known[i] = looseProduct(known[i], shift[i]);
  toValues(known);
  for (let i = 0; i < points; i++) values[2 * i + 1] = known[i];
  return values;
}

/** A share of the verifier: the circuit's output, each wire at `point`, and the gadget's polynomial there. */
export function queryProof(gadget: Gadget, circuit: Circuit, proof: Float64Array, point: number): Float64Array {
  const { arity, calls } = gadget;
  const points = pointsOf(gadget);
  const polynomial = proof.subarray(arity);
  const folded = polynomial.slice(0, points);
  for (let i = points; i < polynomial.length; i++) folded[i - points] = reduce(folded[i - points] + polynomial[i]);
  const powers = powersOf(point, polynomial.length);
  // Lagrange's weights: L_k(t) = (1 / n) * sum over i of (t / root^k)^i.
  const weights = toCoefficients(powers.slice(0, points));
  const ofCalls = weights.subarray(1, 1 + calls);
  const inputs = inputsOf(gadget, circuit);
  const verifier = new Float64Array(verifierLength(gadget));
  verifier[0] = circuit.output(toValues(folded).subarray(1, 1 + calls));
  for (let j = 0; j < arity; j++)
    verifier[1 + j] = reduce(multiply(weights[0], proof[j]) + weightedSum(ofCalls, inputs, j, arity));
  verifier[1 + arity] = weightedSum(powers, polynomial);
  return verifier;
}

/** The number of the verifier's two conditions that fail. Both are always worked out, so the time does not say which. */
export function faultsIn({ arity, factors }: Gadget, verifier: Float64Array): number {
  let result = 0;
  for (let j = 1; j <= arity; j += factors) result = reduce(result + multiply(verifier[j], verifier[j + factors - 1]));
  return Number(verifier[0] !== 0) + Number(result !== verifier[1 + arity]);
}
