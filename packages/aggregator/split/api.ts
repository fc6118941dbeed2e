import { createHash } from 'node:crypto';
import { z } from 'zod';
import { addShare, type PricedRound, ROLL_CELLS } from '@hushrec/shared/privacy';

export const MAX_SHARES_AT_ONCE = 200;
/** Few, so that the leader can prepare the next reports while the helper verifies these. */
export const MAX_PROOFS_AT_ONCE = 16;

export const NO_PROOFS = 'The helper cannot verify proofs. Have its operator upgrade Hushrec.';

export const ledgerIdSchema = z.string().regex(/^[0-9a-f]{32}$/);

// The plan is checked by the helper itself, exactly as it was sent, because its id is a hash of that.
const about = { plan: z.unknown(), round: z.int().min(0).max(255) };
const cells = z.custom<Float64Array>((value) => value instanceof Float64Array);
const closing = z.object({ window: about.round, stage: z.enum(['within', 'end', 'late']) });
const helperPart = z.base64().max(1024);
const outcomes = z.array(z.enum(['accepted', 'repeated', 'refused', 'invalid']));

/** `repeated` is in the helper's sum from before. `refused` does not open, and `invalid` failed its proof. */
export type Outcome = z.infer<typeof outcomes>[number];

/** What a leader may ask of its helper. Asking twice does no harm. */
export const CALLS = {
  /**
   * Would the helper take part in this plan? It commits to nothing. `live` says that it took the plan for a live round,
   * `proofs` that it can verify them, and `windows` that it can release a round in windows.
   * With `willNameLedger` the plan is a draft, to which the leader will add the reply's `ledger`.
   */
  check: {
    request: z.object({ plan: about.plan, willNameLedger: z.boolean().optional() }),
    reply: z.object({
      minReports: z.int(),
      live: z.boolean().optional(),
      proofs: z.boolean().optional(),
      windows: z.boolean().optional(),
      ledger: ledgerIdSchema.optional(),
    }),
  },
  /** The helper's parts of reports, in base64, for a round without proofs. */
  shares: {
    request: z.object({ ...about, parts: z.array(helperPart).max(MAX_SHARES_AT_ONCE) }),
    reply: z.object({ outcomes }),
  },
  /** The same for a round with proofs, each part with the leader's share of its verifiers. A report gets one verdict, for good. */
  verify: {
    request: z.object({
      ...about,
      verifyKey: z.string().regex(/^[0-9a-f]{64}$/),
      reports: z.array(z.object({ part: helperPart, message: z.base64() })).max(MAX_PROOFS_AT_ONCE),
    }),
    reply: z.object({ outcomes }),
  },
  /**
   * The helper's share of the sum, with its noise, if it holds exactly these reports. For a plan with windows, those are
   * the reports that it has taken since its last release, and the `closing` says which queries are released.
   */
  release: {
    request: z.object({ ...about, reports: z.int(), roll: cells, closing: closing.optional() }),
    reply: z.object({ noisy: cells }),
  },
};

export type Call = keyof typeof CALLS;
export type RequestOf<C extends Call> = z.infer<(typeof CALLS)[C]['request']>;
export type ReplyOf<C extends Call> = z.infer<(typeof CALLS)[C]['reply']>;

/** A call fails with a `helper-refused` Refusal if the helper says no, and with another error if it cannot be asked. */
export type HelperApi = { [C in Call]: (request: RequestOf<C>) => Promise<ReplyOf<C>> };

/** The tally's last cells add up a hash of every report's entry. Two servers with equal rolls hold the same reports. */
export function addToRoll(entry: string, tally: Float64Array, modulus?: number): void {
  addShare(
    createHash('sha256')
      .update(entry)
      .digest()
      .subarray(0, 6 * ROLL_CELLS),
    rollOf(tally),
    modulus,
  );
}

/** With proofs it is the helper's whole part, so that two revisions of one report differ. An older server enters the id. */
export function rollEntryOf({ proof }: PricedRound, report: string, helperPart: Uint8Array): string {
  return proof ? Buffer.from(helperPart).toString('base64') : report;
}

export function rollOf(tally: Float64Array): Float64Array {
  return tally.subarray(-ROLL_CELLS);
}

export function haveSameRoll(a: Float64Array, b: Float64Array): boolean {
  return rollOf(a).join() === rollOf(b).join();
}
