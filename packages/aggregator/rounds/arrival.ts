import { type Addend, checkPayload, emptyTally, FULL_WEIGHT, mergeTally } from '@hushrec/shared/privacy';
import { amendmentKeyBytes, type ReportHeader } from '@hushrec/shared/protocol';
import { decrypt, encrypt } from '../cipher.js';
import type { Destination, Move, Receipt } from '../store/admission.js';
import type { Source } from '../store/guest-caps.js';
import { NOTHING } from '../store/schema.js';
import type { Store } from '../store/store.js';
import type { Round } from './board.js';
import { LONGEST_WAIT_MILLISECONDS } from './live/closing-rule.js';

/** What an opened report holds. */
export interface Contents {
  reportId: Uint8Array;
  weight: number;
  revision: number;
  /** A revision's number is the time since its ticket was taken, and after long enough it no longer delays its report. */
  staysPut: boolean;
  /** Empty unless the report can be revised. */
  amendmentKey: Uint8Array;
  /** The payload or, under `split`, the leader's share of it. */
  body: Uint8Array;
  /** Adds the payload to a tally. A share has none. */
  add?: Addend;
}

/** Undefined for a report beyond its weight. Under `split` only its proof can show that, later. */
export function checkContents(
  { plan: { trust, rounds }, round }: Round,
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
  const staysPut = revision >= LONGEST_WAIT_MILLISECONDS;
  return trust === 'split' || add ? { reportId, weight, revision, staysPut, amendmentKey, body, add } : undefined;
}

/** A report that has passed its checks, and waits for its group's commit. */
export interface Arrival extends Receipt, Contents {
  current: Round;
  /** Under `split`: sealed to the helper. */
  helperPart: Uint8Array;
  guest?: Source;
  movesUntil?: number;
}

/** A revision takes its forerunner out of the sum. Sums are whole numbers, so nothing of that one is left. */
export function intoSum({ sums }: Store, { plan: { trust, rounds }, run, round }: Round): Destination<Arrival> {
  const changes = new Map<number, { tally: Float64Array; withdrawn?: Float64Array; reports: number }>();
  function changeOf(sum: number): NonNullable<ReturnType<typeof changes.get>> {
    const change = changes.get(sum) ?? { tally: emptyTally(trust, rounds[round]), reports: 0 };
    changes.set(sum, change);
    return change;
  }
  return {
    take({ add, body, amendmentKey, reportId, weight }, { from, to }, kept) {
      if (kept) {
        const earlier = decrypt(kept, amendmentKey);
        const addEarlier = earlier && checkPayload(trust, rounds[round], earlier, reportId, weight);
        if (!addEarlier) return undefined;
        addEarlier((changeOf(from).withdrawn ??= emptyTally(trust, rounds[round])));
        changeOf(from).reports--;
      }
      add?.(changeOf(to).tally);
      changeOf(to).reports++;
      return keptUnder(amendmentKey, body);
    },
    async store(db) {
      // In one order on every replica, so that they cannot deadlock.
      for (const [sum, { tally, withdrawn, reports }] of [...changes].sort(([a], [b]) => a - b)) {
        if (withdrawn)
          mergeTally(
            tally,
            withdrawn.map((cell) => -cell),
          );
        await sums.addToShard(db, { run, round: sum }, { tally, reports }, true);
      }
    },
  };
}

/** Live shares wait until they are final, so the helper hears of the last revision only. It takes one for an id in any case. */
export function intoOutbox({ outbox }: Store, { run }: Round): Destination<Arrival> {
  const latest = new Map<string, Move & { arrival: Arrival }>();
  return {
    take(arrival, { from, to }, kept) {
      if (kept && !decrypt(kept, arrival.amendmentKey)) return undefined;
      latest.set(arrival.report, { arrival, from: latest.get(arrival.report)?.from ?? from, to });
      return keptUnder(arrival.amendmentKey, NOTHING);
    },
    async store(db) {
      for (const { arrival, from, to } of latest.values()) {
        const { report, body, helperPart } = arrival;
        if (from !== to) await outbox.remove(db, { run, round: from }, [report]);
        await outbox.put(db, { run, round: to }, { report, share: body, helperPart });
      }
    },
  };
}

/** Nothing is kept of a report that cannot be revised. */
function keptUnder(amendmentKey: Uint8Array, bytes: Uint8Array): Uint8Array {
  return amendmentKey.length > 0 ? encrypt(bytes, amendmentKey) : NOTHING;
}
