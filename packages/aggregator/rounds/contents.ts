import { type Addend, checkPayload, FULL_WEIGHT } from '@hushrec/shared/privacy';
import { amendmentKeyBytes, type ReportHeader } from '@hushrec/shared/protocol';
import type { Current } from './board.js';

/** What an opened report holds. */
export interface Contents {
  reportId: Uint8Array;
  weight: number;
  revision: number;
  /** Empty unless the report can be revised. */
  amendmentKey: Uint8Array;
  /** The payload or, under `split`, the leader's share of it. */
  body: Uint8Array;
  /** Adds the payload to a tally. A share has none. */
  add?: Addend;
}

/** Undefined for a report beyond its weight. Under `split` only its proof can show that, later. */
export function checkContents(
  { plan: { trust, rounds }, round }: Current,
  { reportId, live }: ReportHeader,
  opened: Uint8Array,
): Contents | undefined {
  // A scheduled report declares nothing: it has full weight, and is never revised.
  const { weight, revision } = live ?? { weight: FULL_WEIGHT, revision: 0 };
  if (weight < 1 || weight > FULL_WEIGHT) return undefined;
  // A randomised answer costs a whole epsilon, and a second one would cost another.
  if (trust === 'local' && (weight < FULL_WEIGHT || revision !== 0)) return undefined;
  const keyBytes = live ? amendmentKeyBytes(trust) : 0;
  const [amendmentKey, body] = [opened.subarray(0, keyBytes), opened.subarray(keyBytes)];
  const add = trust === 'split' ? undefined : checkPayload(trust, rounds[round], body, reportId, weight);
  return trust === 'split' || add ? { reportId, weight, revision, amendmentKey, body, add } : undefined;
}
