import * as z from 'zod/mini';
import { MAX_SIGMA } from '../privacy/discrete-gaussian.js';
import { MAX_ROWS } from '../privacy/grid-codec.js';
import { cellsOf, SHAPES } from '../privacy/query.js';
import { MAX_REPORT_EPSILON, MECHANISMS, TRUST_MODES } from '../privacy/terms.js';
import { FEEDBACKS } from '../recipes/task.js';
import { canonicalJson } from './bytes.js';
import { digest } from './crypto.js';
import { between, positive, scaleSchema, whole } from './schemas.js';

const MAX_QUERY_CELLS = 2 ** 22;
/** A projection makes one item touch every cell, so a larger one would let a server time whether that item is there. */
const MAX_PROJECTED_CELLS = 2 ** 18;
export const PLAN_ID_BYTES = 16;

const querySchema = z
  .object({
    rows: whole(1, MAX_ROWS),
    width: whole(1, 4096),
    maxRows: whole(1, MAX_ROWS),
    shape: z.enum(SHAPES),
    bound: between(1e-9, 1e9),
    share: positive(),
    sigma: whole(0, MAX_SIGMA),
    projectedFrom: z.optional(whole(1)),
    mechanism: z.optional(z.enum(MECHANISMS)),
  })
  .check(z.refine((query) => cellsOf(query) <= (query.projectedFrom ? MAX_PROJECTED_CELLS : MAX_QUERY_CELLS)));

const roundSchema = z.object({
  step: z.string(),
  queries: z.array(querySchema).check(z.minLength(1), z.maxLength(8)),
  epsilon: between(0, MAX_REPORT_EPSILON),
  cohortEnd: between(0, 1),
});

export const planSchema = z.object({
  recipe: z.string(),
  /** Public randomness. It also makes each run's plan, and so its id, different. */
  seed: z.string(),
  task: z.object({
    feedback: z.enum(FEEDBACKS),
    scale: scaleSchema,
    users: positive(),
    items: whole(1),
    features: whole(0),
    maxCells: whole(1),
    noise: z.number(),
    cohorts: z.boolean(),
    evaluate: z.boolean(),
  }),
  trust: z.enum(TRUST_MODES),
  delta: z.number().check(z.gt(0), z.lt(1)),
  once: z.boolean(),
  rounds: z.array(roundSchema).check(z.minLength(1), z.maxLength(256)),
});

/** One training run, fixed and public before any device answers. It states noise levels and no epsilon to be believed. */
export type Plan = z.infer<typeof planSchema>;
export type PlanRound = Plan['rounds'][number];

/** A hash of the plan as it was sent, so a report made for one plan cannot count under other terms. */
export function planIdOf(plan: unknown): string {
  return digest(canonicalJson(plan)).slice(0, 2 * PLAN_ID_BYTES);
}
