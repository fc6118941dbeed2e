import { type PricedRound, statementOf } from '@hushrec/shared/privacy';
import type { Verification } from '@hushrec/shared/proof';
import { decodeReport, decodeShares } from '@hushrec/shared/protocol';

/** Both servers read what is to be proved from the helper's part of a report, which both of its seals bind. */
export function verificationOf(round: PricedRound, helperPart: Uint8Array, verifyKey: Uint8Array): Verification {
  const { reportId, live } = decodeReport(helperPart);
  const publicShare = decodeShares(helperPart).publicShare as Uint8Array;
  return { statement: statementOf(round, live?.weight), nonce: reportId, publicShare, verifyKey };
}
