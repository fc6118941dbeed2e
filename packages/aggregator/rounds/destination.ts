import { checkPayload, emptyTally, mergeTally } from '@hushrec/shared/privacy';
import { decrypt, encrypt } from '../cipher.js';
import type { Destination, Receipt } from '../store/admission.js';
import { NOTHING } from '../store/schema.js';
import type { Store } from '../store/store.js';
import type { Current } from './board.js';
import type { Contents } from './contents.js';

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
