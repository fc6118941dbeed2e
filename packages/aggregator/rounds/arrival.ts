import { type Addend, checkPayload, emptyTally, FULL_WEIGHT, mergeTally } from '@hushrec/shared/privacy';
import { amendmentKeyBytes, type ReportHeader } from '@hushrec/shared/protocol';
import { decrypt, encrypt } from '../cipher.js';
import type { Destination, Receipt } from '../store/admission.js';
import { NOTHING } from '../store/schema.js';
import type { Store } from '../store/store.js';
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

/** A report that has passed its checks, and waits for its group's commit. */
export interface Arrival extends Receipt, Contents {
  current: Current;
  /** Under `split`: sealed to the helper. */
  helperPart: Uint8Array;
}

/** A revision takes its forerunner out of the sum. Sums are whole numbers, so nothing of that one is left. */
export function intoSum({ sums }: Store, { plan: { trust, rounds }, run, round }: Current): Destination<Arrival> {
  const tally = emptyTally(trust, rounds[round]);
  let withdrawn: Float64Array | undefined;
  let reports = 0;
  return {
    take({ add, body, amendmentKey, reportId, weight }, kept) {
      if (kept) {
        const earlier = decrypt(kept, amendmentKey);
        const addEarlier = earlier && checkPayload(trust, rounds[round], earlier, reportId, weight);
        if (!addEarlier) return undefined;
        addEarlier((withdrawn ??= emptyTally(trust, rounds[round])));
      } else reports++;
      add?.(tally);
      return keptUnder(amendmentKey, body);
    },
    store(db) {
      const negated = withdrawn?.map((cell) => -cell);
      if (negated) mergeTally(tally, negated);
      return sums.addToShard(db, { run, round }, { tally, reports }, negated !== undefined);
    },
  };
}

/** Live shares wait until the round is due, so the helper hears of the last revision only. It takes one for an id in any case. */
export function intoOutbox({ outbox }: Store, { run, round }: Current): Destination<Arrival> {
  const latest = new Map<string, Arrival>();
  return {
    take(arrival, kept) {
      if (kept && !decrypt(kept, arrival.amendmentKey)) return undefined;
      latest.set(arrival.report, arrival);
      return keptUnder(arrival.amendmentKey, NOTHING);
    },
    async store(db) {
      for (const { report, body, helperPart } of latest.values())
        await outbox.put(db, { run, round }, { report, share: body, helperPart });
    },
  };
}

/** Nothing is kept of a report that cannot be revised. */
function keptUnder(amendmentKey: Uint8Array, bytes: Uint8Array): Uint8Array {
  return amendmentKey.length > 0 ? encrypt(bytes, amendmentKey) : NOTHING;
}
