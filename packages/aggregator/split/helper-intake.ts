import { setImmediate as pause } from 'node:timers/promises';
import {
  addShare,
  emptyTally,
  expandSeed,
  FULL_WEIGHT,
  HELPER_SHARE_BYTES,
  mergeTally,
  modulusOf,
  SEED_BYTES,
} from '@hushrec/shared/privacy';
import { isProven, prepareAsHelper } from '@hushrec/shared/proof';
import { decodeReport, decodeShares, fromHex, type Plan, toHex } from '@hushrec/shared/protocol';
import { native, type SealingKey, unseal } from '../native-crypto.js';
import type { Admission, Receipt } from '../store/admission.js';
import type { RoundKey } from '../store/schema.js';
import type { Store } from '../store/store.js';
import { addToRoll, type Outcome, type RequestOf } from './api.js';
import { refuse } from './helper-policy.js';
import { verificationOf } from './verification.js';

// How a helper adds its shares of reports to a round's sum.

export interface JoinedRound {
  plan: Plan;
  planId: string;
  key: RoundKey;
}

type AddShare = (tally: Float64Array) => void;

export async function addUnproven(
  store: Store,
  keys: SealingKey[],
  round: JoinedRound,
  parts: string[],
): Promise<Outcome[]> {
  const terms = round.plan.rounds[round.key.round];
  if (terms.proof) refuse('The round takes no share without a proof.');
  const opened = parts.map((part) => open(Buffer.from(part, 'base64'), keys, round));
  const verdicts = new Map<string, AddShare>(
    opened.flatMap((own) => (own ? [[own.report, (tally) => addShare(expandSeed(terms, own.share), tally)]] : [])),
  );
  return outcomesOf(opened, await record(store, round, verdicts));
}

/** Only the verdicts leave, once they are durable. The helper's share of a verifier never does. */
export async function addProven(
  store: Store,
  keys: SealingKey[],
  round: JoinedRound,
  { reports, verifyKey }: RequestOf<'verify'>,
): Promise<Outcome[]> {
  const terms = round.plan.rounds[round.key.round];
  if (!terms.proof) refuse('The round takes no proofs.');
  const parts = reports.map(({ part }) => Buffer.from(part, 'base64'));
  const opened = parts.map((part) => open(part, keys, round));
  const verdicts = new Map<string, AddShare | undefined>();
  for (const [place, own] of opened.entries()) {
    if (!own || verdicts.has(own.report)) continue;
    const verification = verificationOf(terms, parts[place], fromHex(verifyKey));
    const { cells, message } = prepareAsHelper(verification, own.share, native.ciphers);
    const isValid = isProven(verification, Buffer.from(reports[place].message, 'base64'), message);
    verdicts.set(own.report, isValid ? (tally) => mergeTally(tally, cells, modulusOf(terms)) : undefined);
    await pause();
  }
  return outcomesOf(opened, await record(store, round, verdicts));
}

/** A share opens only under the header that the device wrote, which names the plan, the round, the report and its weight. */
function open(
  part: Uint8Array,
  keys: SealingKey[],
  { plan, planId, key }: JoinedRound,
): { report: string; share: Uint8Array } | undefined {
  try {
    const [header, { helper, publicShare }] = [decodeReport(part), decodeShares(part)];
    const share = unseal(helper, keys);
    const isOfRound =
      header.planId === planId && header.round === key.round && (header.live?.weight ?? 0) <= FULL_WEIGHT;
    const hasForm = plan.rounds[key.round].proof
      ? publicShare && share?.length === HELPER_SHARE_BYTES
      : !publicShare && share?.length === SEED_BYTES;
    return share && isOfRound && hasForm ? { report: toHex(header.reportId), share } : undefined;
  } catch {
    return undefined;
  }
}

/**
 * One transaction gives each report a receipt and adds those that are valid and new. The receipt of an invalid report
 * has another name and the same voter, and a voter has one receipt. So a report's first verdict is its only one.
 */
async function record(
  { sums }: Store,
  { plan, key }: JoinedRound,
  verdicts: Map<string, AddShare | undefined>,
): Promise<Map<string, Outcome>> {
  const terms = plan.rounds[key.round];
  const receipts = [...verdicts].map(([report, add]): Receipt => ({
    report: add ? report : `invalid ${report}`,
    voter: `${key.run} ${key.round} ${report}`,
  }));
  const admissions = await sums.add(key, receipts, (fresh) => {
    const [tally, modulus] = [emptyTally('split', terms), modulusOf(terms)];
    const valid = fresh.filter((report) => verdicts.has(report));
    for (const report of valid) {
      verdicts.get(report)?.(tally);
      addToRoll(report, tally, modulus);
    }
    return { tally, reports: valid.length, modulus };
  });
  const hasOtherVerdict = (admission: Admission): boolean => admission === 'account-answered';
  if (admissions.includes('round-closed')) refuse(`Round ${key.round + 1} does not take shares.`);
  return new Map(
    [...verdicts].map(([report, add], place): [string, Outcome] => {
      const isHeld = Boolean(add) !== hasOtherVerdict(admissions[place]);
      return [report, !isHeld ? 'invalid' : admissions[place] === 'accepted' ? 'accepted' : 'repeated'];
    }),
  );
}

/** Of copies in one call, the later ones are repeats. */
function outcomesOf(opened: ({ report: string } | undefined)[], recorded: Map<string, Outcome>): Outcome[] {
  return opened.map((own) => {
    if (!own) return 'refused';
    const outcome = recorded.get(own.report) as Outcome;
    if (outcome === 'accepted') recorded.set(own.report, 'repeated');
    return outcome;
  });
}
