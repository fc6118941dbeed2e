import { createHmac } from 'node:crypto';
import { setImmediate as pause } from 'node:timers/promises';
import { toHex } from '@hushrec/shared/encoding';
import { addShare, emptyTally, mergeTally, modulusOf, type PartialSum, totalOf } from '@hushrec/shared/privacy';
import { prepareAsLeader } from '@hushrec/shared/proof';
import { type Closing, isLive } from '@hushrec/shared/protocol';
import { native } from '../native-crypto.js';
import type { Current, Round } from '../rounds/board.js';
import { Refusal } from '../rounds/refusal.js';
import type { Half, WaitingReport } from '../store/outbox.js';
import type { Store } from '../store/store.js';
import {
  addToRoll,
  haveSameRoll,
  type HelperApi,
  MAX_PROOFS_AT_ONCE,
  MAX_SHARES_AT_ONCE,
  type Outcome,
  rollEntryOf,
  rollOf,
} from './api.js';
import { verificationOf } from './verification.js';

/** SQLite reads and overwrites this much on the main thread. */
const BYTES_AT_ONCE = 2 ** 22;

/** Whose reports are passed on: a round's, or those of one frozen window of it. */
export type Forwarding = Round & Partial<Pick<Current, 'phase'>> & { window?: number };

interface Verdict {
  report: string;
  helperPart: Uint8Array;
  outcome?: Outcome;
  add(tally: Float64Array): void;
}

/**
 * Passes some waiting reports to the helper, then moves those that it holds into the leader's sum and drops the rest.
 * If either side dies in between, the reports are still waiting, and the helper recognises them the next time.
 */
export async function forwardSome(
  { outbox, liveReports }: Store,
  helper: HelperApi,
  current: Forwarding,
  secret: Uint8Array,
  half?: Half,
): Promise<{ forwarded: number; unopened: number; invalid: number }> {
  const { plan, run, round, phase, window } = current;
  const key = { run, round: window ?? round };
  const terms = plan.rounds[round];
  const [tally, modulus] = [emptyTally('split', terms), modulusOf(terms)];
  const limit = Math.min(MAX_SHARES_AT_ONCE, Math.ceil(BYTES_AT_ONCE / tally.byteLength));
  const waiting = await outbox.waiting(key, limit, isLive(plan) && phase === 'open', half);
  if (waiting.length === 0) return { forwarded: 0, unopened: 0, invalid: 0 };
  const verdicts = await (terms.proof ? verify(helper, current, waiting, secret) : handOver(helper, current, waiting));
  const isHeld = ({ outcome }: Verdict): boolean => outcome === 'accepted' || outcome === 'repeated';
  const dropped = verdicts.filter((verdict) => !isHeld(verdict));
  const idsOf = (reports: { report: string }[]): string[] => reports.map(({ report }) => report);
  await outbox.clear(key, idsOf(waiting), async (cleared, db) => {
    await liveReports.drop(db, run, idsOf(dropped));
    const counted = verdicts.filter((verdict) => isHeld(verdict) && cleared.has(verdict.report));
    for (const { report, helperPart, add } of counted) {
      add(tally);
      addToRoll(rollEntryOf(terms, report, helperPart), tally, modulus);
    }
    return { tally, reports: counted.length, modulus };
  });
  const invalid = dropped.filter(({ outcome }) => outcome === 'invalid').length;
  return { forwarded: waiting.length, unopened: dropped.length - invalid, invalid };
}

async function handOver(helper: HelperApi, { plan, round }: Round, waiting: WaitingReport[]): Promise<Verdict[]> {
  const { outcomes } = await helper.shares({ plan, round, parts: waiting.map(({ helperPart }) => base64(helperPart)) });
  return waiting.map(({ report, helperPart, share }, place) => ({
    report,
    helperPart,
    outcome: outcomes[place],
    add: (tally) => addShare(share, tally),
  }));
}

async function verify(
  helper: HelperApi,
  { plan, planId, round }: Round,
  waiting: WaitingReport[],
  secret: Uint8Array,
): Promise<Verdict[]> {
  const terms = plan.rounds[round];
  // The same on every replica and every try: two queries of one proof would show the helper something of its cells.
  const verifyKey = createHmac('sha256', secret).update(`verify key ${planId} ${round}`).digest();
  const verdicts: Verdict[] = [];
  let asking = Promise.resolve();
  for (let first = 0; first < waiting.length; first += MAX_PROOFS_AT_ONCE) {
    const asked: (Verdict & { message: string })[] = [];
    for (const { report, helperPart, share } of waiting.slice(first, first + MAX_PROOFS_AT_ONCE)) {
      const prepared = prepareAsLeader(verificationOf(terms, helperPart, verifyKey), share, native.ciphers);
      if (prepared) {
        const { cells, message } = prepared;
        const add = (tally: Float64Array): void => mergeTally(tally, cells, modulusOf(terms));
        asked.push({ report, helperPart, add, message: base64(message) });
      } else verdicts.push({ report, helperPart, outcome: 'invalid', add: () => {} });
      await pause();
    }
    await asking;
    const reports = asked.map(({ helperPart, message }) => ({ part: base64(helperPart), message }));
    asking = helper.verify({ plan, round, verifyKey: toHex(verifyKey), reports }).then(({ outcomes }) => {
      verdicts.push(...asked.map((verdict, place) => ({ ...verdict, outcome: outcomes[place] })));
    });
    // A failure is thrown where the call is awaited, after the next reports have been prepared.
    asking.catch(() => {});
  }
  await asking;
  return verdicts;
}

function base64(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('base64');
}

/** The helper's noisy share of a frozen round or window, as one more part of the sum. */
export async function helperShare(
  helper: HelperApi,
  { plan, round }: Round,
  own: PartialSum[],
  closing?: Closing,
): Promise<PartialSum> {
  const { tally, reports } = totalOf('split', plan.rounds[round], own);
  const { noisy } = await helper.release({
    plan,
    round,
    reports,
    roll: rollOf(tally).slice(),
    ...(closing && { closing }),
  });
  // A fraction or a huge number from the helper could make the leader's own noise vanish in rounding.
  if (
    noisy.length !== tally.length ||
    !haveSameRoll(noisy, tally) ||
    !noisy.every((cell) => Number.isInteger(cell) && Math.abs(cell) <= 2 ** 47)
  ) {
    throw new Refusal('helper-refused', "The helper's share is not a share of this round.");
  }
  return { tally: noisy, reports: 0 };
}
