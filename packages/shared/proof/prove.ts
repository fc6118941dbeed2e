import { concat } from '../encoding/bytes.js';
import {
  cellCount,
  gadgetsOf,
  HELPER_SHARE_BYTES,
  PROOF_SEED_BYTES,
  proofLength,
  type Statement,
} from '../privacy/proof-sizes.js';
import type { Shares } from '../privacy/shares.js';
import { circuitsOf } from './circuits.js';
import { cut, Derivations, HELPER, LEADER, seedsIn } from './derivations.js';
import { difference, encodeElements } from './field.js';
import { makeProof } from './flp.js';
import { claimChecks, measurementOf } from './measurement.js';
import type { Steps } from './steps.js';
import { wraparoundResults } from './wraparound.js';
import type { Ciphers } from './xof.js';

/** The helper's four seeds, the leader's two blinds, and the seed of the wires. */
export const SECRET_BYTES = 7 * PROOF_SEED_BYTES;

/** What a device claims. A test replaces it, to play a device that lies. */
export interface Claimant {
  measurementOf: typeof measurementOf;
  claimChecks: typeof claimChecks;
}

/**
 * Splits whole-numbered cells between two servers, with a proof of their norms: the draft's `shard`. It does the same
 * operations whatever the cells are, and never starts again. `secret` is random and used once.
 */
export function* prove(
  statement: Statement,
  cells: Float64Array,
  nonce: Uint8Array,
  secret: Uint8Array,
  ciphers: Ciphers,
  claimant: Claimant = { measurementOf, claimChecks },
): Steps<Shares> {
  const [measurementSeed, proofSeed, checkBlind, circuitBlind, ownCheckBlind, ownCircuitBlind, wireSeed] =
    seedsIn(secret);
  const derive = new Derivations(statement, nonce, ciphers);
  const measurement = claimant.measurementOf(statement, cells);
  const mask = derive.helperMeasurement(measurementSeed);
  const encodedMask = encodeElements(mask);
  const leaderShare = (): Uint8Array => encodeElements(difference(measurement, mask));
  yield;
  const checkParts = [
    derive.checkPart(LEADER, ownCheckBlind, leaderShare()),
    derive.checkPart(HELPER, checkBlind, encodedMask),
  ];
  yield;
  const ownCells = measurement.subarray(0, cellCount(statement));
  const results = yield* wraparoundResults(ownCells, statement.checks, derive.checkVectors(checkParts));
  claimant.claimChecks(statement, results, measurement);
  const share = leaderShare();
  const circuitParts = [
    derive.circuitPart(LEADER, ownCircuitBlind, share),
    derive.circuitPart(HELPER, circuitBlind, encodedMask),
  ];
  yield;
  const gadgets = gadgetsOf(statement);
  const circuits = circuitsOf(
    statement,
    { measurement, results, isShare: false },
    derive.circuitRandomness(circuitParts),
  );
  const wireSeeds = derive.wireSeeds(wireSeed);
  const proofMasks = cut(derive.helperProofs(proofSeed), gadgets.map(proofLength));
  const proofs: Uint8Array[] = [];
  for (const [index, gadget] of gadgets.entries()) {
    yield;
    const proof = makeProof(gadget, circuits[index], wireSeeds[index]);
    proofs.push(encodeElements(difference(proof, proofMasks[index])));
  }
  return {
    publicShare: concat(...checkParts, ...circuitParts),
    leader: concat(share, ...proofs, ownCheckBlind, ownCircuitBlind),
    helper: secret.slice(0, HELPER_SHARE_BYTES),
  };
}
