import {
  cellCount,
  FIELD_BYTES,
  gadgetsOf,
  measurementLength,
  PROOF_SEED_BYTES,
  proofLength,
  type Statement,
  totalLength,
  verifierLength,
} from '../privacy/proof-sizes.js';
import { concat } from '../encoding/bytes.js';
import { circuitsOf } from './circuits.js';
import { cut, Derivations, HELPER, LEADER, seedsIn } from './derivations.js';
import { decodeElements, encodeElements, reduce } from './field.js';
import { faultsIn, queryProof } from './flp.js';
import { finish } from './steps.js';
import { wraparoundResults } from './wraparound.js';
import type { Ciphers } from './xof.js';

/** What both servers know of a report. No device may know the key before its report is fixed. */
export interface Verification {
  statement: Statement;
  nonce: Uint8Array;
  publicShare: Uint8Array;
  verifyKey: Uint8Array;
}

export interface Prepared {
  /** This server's share of the cells, to be added only if the proof holds. */
  cells: Float64Array;
  /** The draft's prep share: this server's shares of the verifiers, and its parts of the two joint seeds. */
  message: Uint8Array;
}

interface InputShare {
  server: number;
  measurement: Float64Array;
  encoded: Uint8Array;
  proofs: Float64Array;
  blinds: Uint8Array[];
}

/** Undefined for bytes that are no share. */
export function prepareAsLeader(report: Verification, share: Uint8Array, ciphers: Ciphers): Prepared | undefined {
  const { statement, nonce } = report;
  const lengths = [measurementLength(statement), totalLength(statement, proofLength)];
  const elements = decodeElements(share.subarray(0, -2 * PROOF_SEED_BYTES), lengths[0] + lengths[1]);
  if (!elements) return undefined;
  const [measurement, proofs] = cut(elements, lengths);
  const encoded = share.subarray(0, FIELD_BYTES * measurement.length);
  const blinds = seedsIn(share.subarray(-2 * PROOF_SEED_BYTES));
  return prepare(
    report,
    { server: LEADER, measurement, encoded, proofs, blinds },
    new Derivations(statement, nonce, ciphers),
  );
}

export function prepareAsHelper(report: Verification, share: Uint8Array, ciphers: Ciphers): Prepared {
  const derive = new Derivations(report.statement, report.nonce, ciphers);
  const [measurementSeed, proofSeed, ...blinds] = seedsIn(share);
  const [measurement, proofs] = [derive.helperMeasurement(measurementSeed), derive.helperProofs(proofSeed)];
  return prepare(report, { server: HELPER, measurement, encoded: encodeElements(measurement), proofs, blinds }, derive);
}

/** The draft's `prep_init`. A server takes the other's parts of the joint seeds from the device, and works out its own. */
function prepare(
  { statement, publicShare, verifyKey }: Verification,
  share: InputShare,
  derive: Derivations,
): Prepared {
  const { server, measurement, encoded, blinds } = share;
  const claimed = seedsIn(publicShare);
  const [checkParts, circuitParts] = [claimed.slice(0, 2), claimed.slice(2)];
  checkParts[server] = derive.checkPart(server, blinds[0], encoded);
  circuitParts[server] = derive.circuitPart(server, blinds[1], encoded);
  const cells = measurement.subarray(0, cellCount(statement));
  const results = finish(wraparoundResults(cells, statement.checks, derive.checkVectors(checkParts)));
  const circuits = circuitsOf(
    statement,
    { measurement, results, isShare: true },
    derive.circuitRandomness(circuitParts),
  );
  const gadgets = gadgetsOf(statement);
  const proofs = cut(share.proofs, gadgets.map(proofLength));
  const verifiers = derive
    .queryPoints(verifyKey)
    .map((point, index) => encodeElements(queryProof(gadgets[index], circuits[index], proofs[index], point)));
  return { cells, message: concat(...verifiers, checkParts[server], circuitParts[server]) };
}

/**
 * Whether the two servers' messages prove the statement: every verifier holds, and the device's joint seeds were the
 * true ones. It does not stop at the first fault, since a leader that lies could time that.
 */
export function isProven(
  { statement, publicShare }: Verification,
  fromLeader: Uint8Array,
  fromHelper: Uint8Array,
): boolean {
  const messages = [fromLeader, fromHelper];
  const [first, second] = messages.map((message) =>
    decodeElements(message.subarray(0, -2 * PROOF_SEED_BYTES), totalLength(statement, verifierLength)),
  );
  if (!first || !second) return false;
  const gadgets = gadgetsOf(statement);
  const verifiers = cut(
    first.map((element, i) => reduce(element + second[i])),
    gadgets.map(verifierLength),
  );
  const [leader, helper] = messages.map((message) => seedsIn(message.subarray(-2 * PROOF_SEED_BYTES)));
  const parts = concat(leader[0], helper[0], leader[1], helper[1]);
  const wrongBytes = parts.reduce((count, byte, i) => count + Number(byte !== publicShare[i]), 0);
  return gadgets.reduce((count, gadget, index) => count + faultsIn(gadget, verifiers[index]), wrongBytes) === 0;
}
