import * as v from 'valibot';
import { MAX_SIGMA } from '../privacy/discrete-gaussian.js';
import { MAX_ROWS } from '../privacy/grid-sizes.js';
import { cellsOf, SHAPES } from '../privacy/query.js';
import { MAX_BUCKETS, MAX_REPORT_EPSILON, MECHANISMS, TRUST_MODES } from '../privacy/terms.js';
import { FEEDBACKS } from '../parameters/feedback.js';
import { canonicalJson } from '../encoding/bytes.js';
import { digest } from './crypto.js';
import { between, finite, hex, listOf, positive, scaleSchema, textOf, whole } from '../encoding/schemas.js';

/** In one round. Released SDKs take no more. */
export const MOST_QUERIES = 8;
const MAX_QUERY_CELLS = 2 ** 22;
const MAX_PROJECTED_CELLS = 2 ** 18;
/** In characters. A device stores parts of a plan, so a server must not be able to make them large. */
export const PLAN_TEXT_LIMITS = { name: 64, seed: 256 };
const name = textOf(PLAN_TEXT_LIMITS.name);
/** A leader writes the plans, so ids must resist collisions and not only forgery. */
export const PLAN_ID_BYTES = 32;

const querySchema = v.pipe(
  v.object({
    rows: whole(1, MAX_ROWS),
    width: whole(1, 4096),
    maxRows: whole(1, MAX_ROWS),
    shape: v.picklist(SHAPES),
    bound: between(1e-9, 1e9),
    share: positive,
    sigma: whole(0, MAX_SIGMA),
    projectedFrom: v.optional(whole(1)),
    mechanism: v.optional(v.picklist(MECHANISMS)),
    hashing: v.optional(v.object({ slots: whole(1, MAX_BUCKETS), buckets: whole(2, MAX_BUCKETS) })),
  }),
  v.check((query) => cellsOf(query) <= (query.projectedFrom ? MAX_PROJECTED_CELLS : MAX_QUERY_CELLS)),
);

const roundSchema = v.object({
  step: name,
  queries: listOf(querySchema, 1, MOST_QUERIES),
  epsilon: between(0, MAX_REPORT_EPSILON),
  cohortEnd: between(0, 1),
  proof: v.optional(name),
});

export const planSchema = v.object({
  recipe: name,
  /** Public randomness. It also makes each run's plan, and so its id, different. */
  seed: textOf(PLAN_TEXT_LIMITS.seed),
  /** Milliseconds since 1970. A helper that lost part of its ledger refuses plans from before that. */
  createdAt: whole(0),
  task: v.object({
    feedback: v.picklist(FEEDBACKS),
    scale: scaleSchema,
    users: positive,
    items: whole(1),
    features: whole(0),
    maxCells: whole(1),
    noise: finite,
    cohorts: v.boolean(),
    evaluate: v.boolean(),
  }),
  trust: v.picklist(TRUST_MODES),
  delta: between(Number.MIN_VALUE, 1 - Number.EPSILON),
  once: v.boolean(),
  rounds: listOf(roundSchema, 1, 256),
  /** In a live round: the declared weight, in full reports, at which it closes. */
  enough: v.optional(positive),
  /** In a live round whose reports are released in several sums. windows.ts explains it. */
  windows: v.optional(
    v.object({
      /** The declared weight at which a window closes. */
      enough: positive,
      /** A report can be revised until it has gone this long without a revision. */
      quietSeconds: whole(0),
      /** For each query, after how many windows it is released, or 0 if only at the round's end. */
      every: listOf(whole(0), 1, MOST_QUERIES),
    }),
  ),
  /** Under `split`: the one ledger of the helper's that may release these rounds. Shares are bound to it by the plan's id. */
  helperLedger: v.optional(hex(16)),
});

/** One training run, fixed and public before any device answers. It states noise levels and no epsilon to be believed. */
export type Plan = v.InferOutput<typeof planSchema>;

/** The step of a live round. An SDK from before live learning does not know it, and so never answers at full weight. */
export const LIVE_STEP = 'live';

/** A live deployment is an endless sequence of such plans, of one round each. */
export function isLive({ rounds }: Pick<Plan, 'rounds'>): boolean {
  return rounds.length === 1 && rounds[0].step === LIVE_STEP;
}

/** A hash of the plan as it was sent, so a report made for one plan cannot count under other terms. */
export function planIdOf(plan: unknown): string {
  return digest(canonicalJson(plan));
}
