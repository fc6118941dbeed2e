import { concat, fromHex, toHex } from '../encoding/bytes.js';
import { FormatError } from '../encoding/packing.js';
import { withoutHashing } from '../privacy/local/tuple.js';
import { payloadBytes } from '../privacy/payload.js';
import { HELPER_SHARE_BYTES, leaderShareBytes, PUBLIC_SHARE_BYTES, statementOf } from '../privacy/proof-sizes.js';
import type { Random } from '../privacy/random.js';
import { leaderShare, SEED_BYTES, shareBytes, type Shares } from '../privacy/shares.js';
import type { PricedRound, Trust } from '../privacy/terms.js';
import { KEY_BYTES, type Primitives, REPORT_ID_BYTES, SEAL_OVERHEAD } from './crypto.js';
import { LIVE_STEP, type Plan, PLAN_ID_BYTES } from './plan.js';
import { seal } from './seal.js';

const [SCHEDULED_VERSION, LIVE_VERSION] = [1, 2];
const HEADER_BYTES = 2 + PLAN_ID_BYTES + REPORT_ID_BYTES;
/** What a live report adds to the header: its weight in 2 bytes, and its revision in 6. */
const LIVE_BYTES = 8;
export const MAX_REPORT_BYTES = 2 ** 19 + 1024;
/** Browsers let a closing page send 64 KiB, and the app may need some of that. */
export const MAX_LIVE_REPORT_BYTES = 62_000;

/** The byte after a `split` report's header. */
const [WITHOUT_PROOF, WITH_PROOF] = [1, 2];
/** By that byte: the bytes that follow it in the clear, and those that are then sealed to the helper. */
const HELPER_PART = {
  [WITHOUT_PROOF]: { clear: 0, sealed: SEAL_OVERHEAD + SEED_BYTES },
  [WITH_PROOF]: { clear: PUBLIC_SHARE_BYTES, sealed: SEAL_OVERHEAD + HELPER_SHARE_BYTES },
};

/** The clear part of a report: version, round, plan id and report id. What is sealed opens only with this header. */
export interface ReportHeader {
  planId: string;
  round: number;
  reportId: Uint8Array;
  /** Of two reports with one id, the round keeps the higher revision. */
  live?: { weight: number; revision: number };
}

/** The keys are public sealing keys in hex. The helper's is needed under `split` only, and `proven` if the round asks for a proof. */
export function sealReport(
  plan: Plan,
  { planId, round, reportId, live }: ReportHeader,
  payload: Uint8Array,
  keys: { leader: string; helper?: string },
  random: Random,
  primitives: Primitives,
  proven?: Shares,
): Uint8Array {
  const header = concat(
    Uint8Array.of(live ? LIVE_VERSION : SCHEDULED_VERSION, round),
    fromHex(planId),
    reportId,
    ...(live ? [littleEndian(live.weight, 2), littleEndian(live.revision, 6)] : []),
  );
  const sealTo = (key: string, message: Uint8Array, context: Uint8Array): Uint8Array =>
    seal(message, context, fromHex(key), random, primitives);
  if (plan.trust !== 'split') return concat(header, sealTo(keys.leader, payload, header));
  const keyBytes = live ? amendmentKeyBytes(plan.trust) : 0;
  const shares = proven ?? plainShares(plan.rounds[round], payload.subarray(keyBytes), random.bytes(SEED_BYTES));
  // The helper's seal binds the public share. A leader that could change that would learn from the verdict whether cells are zero.
  const clear = concat(header, Uint8Array.of(proven ? WITH_PROOF : WITHOUT_PROOF), shares.publicShare);
  const helperPart = concat(clear, sealTo(keys.helper as string, shares.helper, clear));
  // Sealed in the context of the helper's part, so that neither can be swapped on the way.
  return concat(helperPart, sealTo(keys.leader, concat(payload.subarray(0, keyBytes), shares.leader), helperPart));
}

function plainShares(round: PricedRound, payload: Uint8Array, seed: Uint8Array): Shares {
  return { publicShare: new Uint8Array(0), leader: leaderShare(round, payload, seed), helper: seed };
}

/** A sealed message, and the context in which it opens. */
export interface Envelope {
  context: Uint8Array;
  sealed: Uint8Array;
}

export function decodeReport(report: Uint8Array): ReportHeader & Envelope {
  if (report.length <= headerBytes(report) + SEAL_OVERHEAD) throw new FormatError('The report is too short.');
  if (report[0] !== SCHEDULED_VERSION && report[0] !== LIVE_VERSION)
    throw new FormatError(`The report has version ${report[0]}, not ${SCHEDULED_VERSION} or ${LIVE_VERSION}.`);
  const numberAt = (start: number, length: number): number =>
    report
      .subarray(HEADER_BYTES + start, HEADER_BYTES + start + length)
      .reduceRight((sum, byte) => sum * 256 + byte, 0);
  return {
    round: report[1],
    planId: toHex(report.subarray(2, 2 + PLAN_ID_BYTES)),
    reportId: report.subarray(2 + PLAN_ID_BYTES, HEADER_BYTES),
    ...(report[0] === LIVE_VERSION && { live: { weight: numberAt(0, 2), revision: numberAt(2, 6) } }),
    ...cutAt(report, headerBytes(report)),
  };
}

/** The two envelopes of a `split` report. The leader's context is the part that it passes on to the helper. */
export function decodeShares(report: Uint8Array): { leader: Envelope; helper: Envelope; publicShare?: Uint8Array } {
  const start = headerBytes(report) + 1;
  const format = report[start - 1];
  if (format !== WITHOUT_PROOF && format !== WITH_PROOF)
    throw new FormatError(`The shares have format ${format}, not ${WITHOUT_PROOF} or ${WITH_PROOF}.`);
  const { clear, sealed } = HELPER_PART[format];
  const leader = cutAt(report, start + clear + sealed);
  const helper = cutAt(leader.context, start + clear);
  return { leader, helper, ...(format === WITH_PROOF && { publicShare: helper.context.subarray(start) }) };
}

/** The size of every report that this SDK makes for the round. */
export function reportBytes(trust: Trust, round: PricedRound & { step?: string }): number {
  const body = trust === 'split' ? sharesBytes(round) : payloadBytes(trust, round);
  const extra = round.step === LIVE_STEP ? LIVE_BYTES + amendmentKeyBytes(trust) : 0;
  return HEADER_BYTES + extra + SEAL_OVERHEAD + body;
}

/** The sizes that a server takes: that one, and that of a report by an SDK from before hashing. */
export function reportSizes(trust: Trust, round: PricedRound & { step?: string }): number[] {
  return [round, withoutHashing(round)].map((read) => reportBytes(trust, read));
}

function sharesBytes(round: PricedRound): number {
  const { clear, sealed } = HELPER_PART[round.proof ? WITH_PROOF : WITHOUT_PROOF];
  return 1 + clear + sealed + (round.proof ? leaderShareBytes(statementOf(round)) : shareBytes(round));
}

/**
 * A live payload that can be revised starts with a key that only the device keeps, and a revision needs the same one.
 * Under `central` the server stores the contribution under it, so it can read that again only when a revision comes.
 */
export function amendmentKeyBytes(trust: Trust): number {
  return trust === 'local' ? 0 : KEY_BYTES;
}

function headerBytes(report: Uint8Array): number {
  return HEADER_BYTES + (report[0] === LIVE_VERSION ? LIVE_BYTES : 0);
}

function littleEndian(value: number, length: number): Uint8Array {
  return new Uint8Array(length).map((_, place) => Math.floor(value / 256 ** place) % 256);
}

function cutAt(bytes: Uint8Array, position: number): Envelope {
  return { context: bytes.subarray(0, position), sealed: bytes.subarray(position) };
}
