import { z } from 'zod';
import { GOALS, SHELF_LIMITS } from '@hushrec/shared/parameters';

/** A larger cap hides less of large orders, and adds more noise. This one suits a shop whose orders are mostly below it. */
export const DEFAULT_VALUE_CAP = 200;
const DEFAULT_LIFT = 0.2;

export const nameSchema = z
  .string()
  .min(1)
  .max(SHELF_LIMITS.nameLength)
  .regex(/^[^\p{C}]*$/u, 'must have no control characters')
  .refine((name) => name !== '__proto__', 'is a reserved name; choose another');
const valueCap = z.number().positive().max(1e12);

export const shelfFieldsSchema = z.strictObject({ valueCap: valueCap.default(DEFAULT_VALUE_CAP) });

export const experimentFieldsSchema = z.strictObject({
  /** The first is the control, with which the others are compared. */
  arms: z
    .array(nameSchema)
    .min(2)
    .max(SHELF_LIMITS.arms)
    .refine((arms) => new Set(arms).size === arms.length, 'must all have different names'),
  goal: z.enum(GOALS).default('clickRate'),
  lift: z.number().min(0.01).max(2).default(DEFAULT_LIFT),
  valueCap: valueCap.optional(),
});

const band = z.object({ value: z.number(), low: z.number(), high: z.number() });
/** Each is null while the noise hides how many saw the shelf. */
const figures = z.object({ clickRate: band.nullable(), conversion: band.nullable(), value: band.nullable() });

export const shelfResultSchema = figures.extend({
  name: z.string(),
  valueCap: z.number(),
  /** The figures are of this many days. */
  days: z.number(),
  /** About how many visits that reported showed the shelf, and the value that followed in all. */
  visits: z.number(),
  earned: band.nullable(),
  /** Whether an experiment is counted in place of these figures. */
  hasExperiment: z.boolean(),
});

export const experimentResultSchema = z.object({
  name: z.string(),
  id: z.string(),
  goal: z.enum(GOALS),
  lift: z.number(),
  valueCap: z.number(),
  state: z.enum(['starting', 'running', 'ending', 'ended']),
  startedAt: z.number(),
  endedAt: z.number().optional(),
  control: z.string(),
  arms: z.record(z.string(), figures.extend({ visitors: z.number() })),
  /** For each other arm: its figures less the control's, and what that says of the goal. */
  differences: z.record(
    z.string(),
    figures.extend({ verdict: z.enum(['better', 'worse', 'undecided']), moreVisitors: z.number().optional() }),
  ),
  /** The same in whole sentences. */
  verdict: z.string(),
});

export type Band = z.infer<typeof band>;
export type Figures = z.infer<typeof figures>;
export type ExperimentFields = z.infer<typeof experimentFieldsSchema>;
export type ShelfResult = z.infer<typeof shelfResultSchema>;
export type ExperimentResult = z.infer<typeof experimentResultSchema>;
