import { payloadBytes } from '../privacy/payload.js';
import type { Random } from '../privacy/random.js';
import { leaderShare, SEED_BYTES, shareBytes } from '../privacy/shares.js';
import type { PricedRound, Trust } from '../privacy/terms.js';
import { concat, fromHex, toHex } from './bytes.js';
import { seal, SEAL_OVERHEAD, type Primitives } from './crypto.js';
import { FormatError } from './packing.js';
import { PLAN_ID_BYTES, type Plan } from './plan.js';

const REPORT_VERSION = 1;
export const REPORT_ID_BYTES = 16;
const HEADER_BYTES = 2 + PLAN_ID_BYTES + REPORT_ID_BYTES;
export const MAX_REPORT_BYTES = 2 ** 19 + 1024;

/** The byte after a `split` report's header. Another value will mean shares that come with a proof of their norm. */
const SHARES_WITHOUT_PROOF = 1;
const HELPER_PART_BYTES = HEADER_BYTES + 1 + SEAL_OVERHEAD + SEED_BYTES;

/** The clear part of a report: version, round, plan id and report id. What is sealed opens only with this header. */
export interface ReportHeader {
  planId: string;
  round: number;
  reportId: Uint8Array;
}

/** The keys are public sealing keys in hex. The helper's is needed under `split` only. */
export function sealReport(
  plan: Plan,
  { planId, round, reportId }: ReportHeader,
  payload: Uint8Array,
  keys: { leader: string; helper?: string },
  random: Random,
  primitives: Primitives,
): Uint8Array {
  const header = concat(Uint8Array.of(REPORT_VERSION, round), fromHex(planId), reportId);
  const sealTo = (key: string, message: Uint8Array, context: Uint8Array): Uint8Array =>
    seal(message, context, fromHex(key), random, primitives);
  if (plan.trust !== 'split') return concat(header, sealTo(keys.leader, payload, header));
  const seed = random.bytes(SEED_BYTES);
  const clear = concat(header, Uint8Array.of(SHARES_WITHOUT_PROOF));
  const helperPart = concat(clear, sealTo(keys.helper as string, seed, clear));
  // Sealed in the context of the helper's part, so that neither can be swapped on the way.
  return concat(helperPart, sealTo(keys.leader, leaderShare(plan.rounds[round], payload, seed), helperPart));
}

/** A sealed message, and the context in which it opens. */
export interface Envelope {
  context: Uint8Array;
  sealed: Uint8Array;
}

export function decodeReport(report: Uint8Array): ReportHeader & Envelope {
  if (report.length <= HEADER_BYTES + SEAL_OVERHEAD) throw new FormatError('The report is too short.');
  if (report[0] !== REPORT_VERSION)
    throw new FormatError(`The report has version ${report[0]}, not ${REPORT_VERSION}.`);
  return {
    round: report[1],
    planId: toHex(report.subarray(2, 2 + PLAN_ID_BYTES)),
    reportId: report.subarray(2 + PLAN_ID_BYTES, HEADER_BYTES),
    ...cutAt(report, HEADER_BYTES),
  };
}

/** The two envelopes of a `split` report. The leader's context is the part that it passes on to the helper. */
export function decodeShares(report: Uint8Array): { leader: Envelope; helper: Envelope } {
  if (report[HEADER_BYTES] !== SHARES_WITHOUT_PROOF)
    throw new FormatError(`The shares have format ${report[HEADER_BYTES]}, not ${SHARES_WITHOUT_PROOF}.`);
  const leader = cutAt(report, HELPER_PART_BYTES);
  return { leader, helper: cutAt(leader.context, HEADER_BYTES + 1) };
}

/** The size of every report of the round. */
export function reportBytes(trust: Trust, round: PricedRound): number {
  return (
    SEAL_OVERHEAD +
    (trust === 'split' ? HELPER_PART_BYTES + shareBytes(round) : HEADER_BYTES + payloadBytes(trust, round))
  );
}

function cutAt(bytes: Uint8Array, position: number): Envelope {
  return { context: bytes.subarray(0, position), sealed: bytes.subarray(position) };
}
