import { z } from 'zod';
import { MAX_REPORTS_PER_ROUND } from '../../shared/privacy/grid.js';
import { MECHANISMS } from '../../shared/privacy/terms.js';
import { MAX_PROJECTION } from '../../shared/recipes/projection.js';
import { RECIPE_NAMES } from '../../shared/recipes/recipe.js';
import { FEEDBACKS } from '../../shared/recipes/task.js';

/** There is no field for a seed, and `none` is no trust mode here: a deployment always adds real noise. */
export const configSchema = z.strictObject({
  version: z.literal(1),
  feedback: z.enum(FEEDBACKS).default('ratings'),
  scale: z
    .strictObject({ low: z.number(), high: z.number() })
    .refine(({ low, high }) => low < high, 'low must be below high'),
  trust: z.enum(['central', 'local']),
  epsilon: z.number().positive(),
  delta: z.number().positive().lt(1).default(1e-5),
  users: z.int().min(1).max(MAX_REPORTS_PER_ROUND),
  recipe: z.enum(RECIPE_NAMES).default('auto'),
  mechanism: z.enum(MECHANISMS).optional(),
  projection: z.int().min(1).max(MAX_PROJECTION).optional(),
  centralEpsilon: z.number().positive().optional(),
  round: z
    .strictObject({ minReports: z.int().min(1).optional(), windowSeconds: z.number().min(0).default(3600) })
    .prefault({}),
  host: z.string().default('127.0.0.1'),
  port: z.int().min(0).max(65535).default(8080),
});

export type Config = z.infer<typeof configSchema>;
export type ConfigInput = z.input<typeof configSchema>;
