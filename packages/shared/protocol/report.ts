import { concat, fromHex, toHex } from './bytes.js';
import { SEAL_OVERHEAD } from './crypto.js';
import { FormatError } from './packing.js';
import { PLAN_ID_BYTES } from './plan.js';

const REPORT_VERSION = 1;
export const REPORT_ID_BYTES = 16;
const HEADER_BYTES = 2 + PLAN_ID_BYTES + REPORT_ID_BYTES;

/** The clear part of a report: version, round, plan id and report id. The sealed part opens only with this header. */
export interface ReportHeader {
  planId: string;
  round: number;
  reportId: Uint8Array;
}

export function encodeHeader({ planId, round, reportId }: ReportHeader): Uint8Array {
  return concat(Uint8Array.of(REPORT_VERSION, round), fromHex(planId), reportId);
}

export function decodeReport(report: Uint8Array): ReportHeader & { header: Uint8Array; sealed: Uint8Array } {
  if (report.length < reportBytes(1)) throw new FormatError('The report is too short.');
  if (report[0] !== REPORT_VERSION)
    throw new FormatError(`The report has version ${report[0]}, not ${REPORT_VERSION}.`);
  return {
    round: report[1],
    planId: toHex(report.subarray(2, 2 + PLAN_ID_BYTES)),
    reportId: report.subarray(2 + PLAN_ID_BYTES, HEADER_BYTES),
    header: report.subarray(0, HEADER_BYTES),
    sealed: report.subarray(HEADER_BYTES),
  };
}

export function reportBytes(payloadBytes: number): number {
  return HEADER_BYTES + SEAL_OVERHEAD + payloadBytes;
}
