import { setImmediate as pause } from 'node:timers/promises';
import { fromHex, toHex } from '@hushrec/shared/encoding';
import {
  addShare,
  emptyTally,
  expandSeed,
  FULL_WEIGHT,
  HELPER_SHARE_BYTES,
  mergeTally,
  modulusOf,
  type PricedRound,
  SEED_BYTES,
} from '@hushrec/shared/privacy';
import { isProven, prepareAsHelper } from '@hushrec/shared/proof';
import { decodeReport, decodeShares, type Plan } from '@hushrec/shared/protocol';
import { native, type SealingKey, unseal } from '../native-crypto.js';
import type { Receipt } from '../store/admission.js';
import type { RoundKey } from '../store/schema.js';
import type { Store } from '../store/store.js';
import { addToRoll, type Outcome, type RequestOf, rollEntryOf } from './api.js';
import { refuse } from './helper-policy.js';
import { verificationOf } from './verification.js';

// How a helper adds its shares of reports to a round's sum.

export interface JoinedRound {
  plan: Plan;
  planId: string;
  key: RoundKey;
}

type AddShare = (tally: Float64Array) => void;

/** A helper's part of a report, opened. */
interface Opened {
  part: Uint8Array;
  share: Uint8Array;
  /** Its place in the call. */
  place: number;
}

export function addUnproven(store: Store, keys: SealingKey[], round: JoinedRound, parts: string[]): Promise<Outcome[]> {
  const terms = round.plan.rounds[round.key.round];
  if (terms.proof) refuse('The round takes no share without a proof.');
  return add(
    store,
    keys,
    round,
    parts,
    async ({ share }) =>
      (tally) =>
        addShare(expandSeed(terms, share), tally),
  );
}

/** Only the verdicts leave, once they are durable. The helper's share of a verifier never does. */
export function addProven(
  store: Store,
  keys: SealingKey[],
  round: JoinedRound,
  { reports, verifyKey }: RequestOf<'verify'>,
): Promise<Outcome[]> {
  const terms = round.plan.rounds[round.key.round];
  if (!terms.proof) refuse('The round takes no proofs.');
  const parts = reports.map(({ part }) => part);
  return add(store, keys, round, parts, async ({ part, share, place }) => {
    await pause();
    const verification = verificationOf(terms, part, fromHex(verifyKey));
    const { cells, message } = prepareAsHelper(verification, share, native.ciphers);
    const isValid = isProven(verification, Buffer.from(reports[place].message, 'base64'), message);
    return isValid ? (tally) => mergeTally(tally, cells, modulusOf(terms)) : undefined;
  });
}

/** A report that has a verdict gets that one again, even if its round has closed or its key has been retired since. */
async function add(
  store: Store,
  keys: SealingKey[],
  round: JoinedRound,
  sent: string[],
  judge: (opened: Opened) => Promise<AddShare | undefined>,
): Promise<Outcome[]> {
  const terms = round.plan.rounds[round.key.round];
  const parts = sent.map((part) => Buffer.from(part, 'base64'));
  const ids = parts.map((part) => idOf(part, round));
  const earlier = await store.receipts.among(
    round.key,
    ids.flatMap((id) => (id ? [id, invalid(id)] : [])),
  );
  const verdicts = new Map<string, AddShare | undefined>();
  for (const [place, id] of ids.entries()) {
    const part = parts[place];
    const share = id && !earlier.has(id) && !earlier.has(invalid(id)) && !verdicts.has(id) && open(part, keys, terms);
    if (!share) continue;
    const addCells = await judge({ part, share, place });
    const addReport: AddShare = (tally) => {
      addCells?.(tally);
      addToRoll(rollEntryOf(terms, id, part), tally, modulusOf(terms));
    };
    verdicts.set(id, addCells && addReport);
  }
  const recorded = await record(store, round, verdicts);
  return ids.map((id = '') => {
    const outcome =
      recorded.get(id) ?? (earlier.has(id) ? 'repeated' : earlier.has(invalid(id)) ? 'invalid' : 'refused');
    // Of copies in one call, the later ones are repeats.
    if (outcome === 'accepted') recorded.set(id, 'repeated');
    return outcome;
  });
}

/** The name of the receipt of a report that failed its proof. */
function invalid(report: string): string {
  return `invalid ${report}`;
}

function idOf(part: Uint8Array, { planId, key }: JoinedRound): string | undefined {
  try {
    const header = decodeReport(part);
    const belongs = header.planId === planId && header.round === key.round && (header.live?.weight ?? 0) <= FULL_WEIGHT;
    return belongs ? toHex(header.reportId) : undefined;
  } catch {
    return undefined;
  }
}

/** A share opens only under the header that the device wrote, which names the plan, the round, the report and its weight. */
function open(part: Uint8Array, keys: SealingKey[], { proof }: PricedRound): Uint8Array | undefined {
  try {
    const { helper, publicShare } = decodeShares(part);
    const share = Boolean(proof) === Boolean(publicShare) ? unseal(helper, keys) : undefined;
    return share?.length === (proof ? HELPER_SHARE_BYTES : SEED_BYTES) ? share : undefined;
  } catch {
    return undefined;
  }
}

/**
 * One transaction gives each report a receipt and adds those that are valid and new. Both kinds of receipt have the
 * same voter, and a voter has one receipt. So where two calls race, the first verdict is still the only one.
 */
async function record(
  { sums }: Store,
  { plan, key }: JoinedRound,
  verdicts: Map<string, AddShare | undefined>,
): Promise<Map<string, Outcome>> {
  const terms = plan.rounds[key.round];
  const receipts = [...verdicts].map(([report, isValid]): Receipt => ({
    report: isValid ? report : invalid(report),
    voter: `${key.run} ${key.round} ${report}`,
  }));
  const admissions = await sums.add(key, receipts, (fresh) => {
    const tally = emptyTally('split', terms);
    const valid = fresh.flatMap((report) => verdicts.get(report) ?? []);
    for (const addReport of valid) addReport(tally);
    return { tally, reports: valid.length, modulus: modulusOf(terms) };
  });
  if (admissions.includes('round-closed')) refuse(`Round ${key.round + 1} does not take shares.`);
  return new Map(
    [...verdicts].map(([report, isValid], place): [string, Outcome] => {
      const hasOtherVerdict = admissions[place] === 'account-answered';
      const isHeld = Boolean(isValid) !== hasOtherVerdict;
      return [report, !isHeld ? 'invalid' : admissions[place] === 'accepted' ? 'accepted' : 'repeated'];
    }),
  );
}
