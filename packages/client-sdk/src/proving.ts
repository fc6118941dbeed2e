import type { PricedRound, Random, Shares } from '@hushrec/shared/privacy';
import { type Ciphers, portableCiphers, provePayload, type Steps } from '@hushrec/shared/proof';
import type { ReportHeader } from '@hushrec/shared/protocol';

// Built as a file of its own, which only a device with consent in a round with proofs loads.

export function proveReport(
  round: PricedRound,
  header: Pick<ReportHeader, 'reportId' | 'live'>,
  payload: Uint8Array,
  random: Random,
  ciphers: Ciphers = portableCiphers,
): Steps<Shares> {
  return provePayload(round, header, payload, random, ciphers);
}
