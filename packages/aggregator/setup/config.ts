import { z } from 'zod';
import { EVENT_LIMITS, FEEDBACKS, MOST_SECTIONS, SHELF_LIMITS } from '@hushrec/shared/parameters';
import { MAX_REPORTS_PER_ROUND, MECHANISMS } from '@hushrec/shared/privacy';
import { MAX_PROJECTION } from '@hushrec/shared/queries';
import { RECIPE_NAMES } from '@hushrec/shared/training';
import { feedSchema } from '../catalogue/feed-settings.js';
import { nameSchema } from '../shelves/schema.js';

const count = z.int().min(1);
const days = z.number().min(0).max(36_500);
const origin = z
  .string()
  .regex(/^(\*|[a-z][\w+.-]*:\/\/[^/\s]+)$/, 'must be * or an origin with no path, such as https://shop.example');

const eventWeights = z
  .record(z.string().min(1).max(EVENT_LIMITS.nameLength), z.number().positive().max(EVENT_LIMITS.weight))
  .refine(
    (weights) => Object.keys(weights).length > 0 && Object.keys(weights).length <= EVENT_LIMITS.types,
    `must have from 1 to ${EVENT_LIMITS.types} types`,
  );

export const httpSchema = z.strictObject({
  host: z.string().min(1).default('127.0.0.1'),
  port: z.int().min(0).max(65535).default(8080),
  enrolment: z.enum(['token', 'guests', 'open']).default('token'),
  allowedOrigins: z.array(origin).default([]),
  keepAliveSeconds: count.max(86_400).optional(),
  proxyHops: z.int().min(0).max(10).default(0),
  limits: z
    .strictObject({
      requestsPerMinute: count.default(30_000),
      sockets: count.default(20_000),
      socketsPerAddress: count.default(1000),
      // One address gets half, which must hold a leader's largest call.
      uploadMegabytes: z.int().min(8).optional(),
    })
    .prefault({}),
});

const everyServer = {
  version: z.literal(1, 'must be 1; a higher version needs a newer Hushrec'),
  epsilon: z.number().positive(),
  delta: z.number().positive().lt(1).default(1e-5),
  budget: z
    .strictObject({
      epsilon: z.number().positive().optional(),
      periodDays: days.positive().default(30),
      carryOver: z.enum(['accounts', 'devices']).optional(),
    })
    .prefault({}),
  database: z
    .string()
    .regex(/^postgres(ql)?:\/\//, 'must be a postgres:// URL; leave it out for SQLite')
    .optional(),
  ...httpSchema.shape,
  logLevel: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
};

export const helperSchema = z.strictObject({
  role: z.literal('helper'),
  ...everyServer,
  minReports: count.max(MAX_REPORTS_PER_ROUND).default(100),
});

/** There is no field for a seed, and `none` is no trust mode here: a deployment always adds real noise. */
export const leaderSchema = z
  .strictObject({
    role: z.literal('leader').default('leader'),
    ...everyServer,
    feedback: z.enum(FEEDBACKS).default('ratings'),
    scale: z
      .strictObject({ low: z.number(), high: z.number() })
      .refine(({ low, high }) => low < high, 'low must be below high'),
    events: eventWeights.optional(),
    trust: z.enum(['central', 'split', 'local']),
    helperUrl: z.url({ protocol: /^https?$/ }).optional(),
    publicUrl: z.url({ protocol: /^https?$/ }).optional(),
    proofs: z.boolean().optional(),
    users: count.max(MAX_REPORTS_PER_ROUND).optional(),
    recipe: z.enum(RECIPE_NAMES).default('auto'),
    mechanism: z.enum(MECHANISMS).optional(),
    projection: count.max(MAX_PROJECTION).optional(),
    centralEpsilon: z.number().positive().optional(),
    evaluate: z.boolean().default(false),
    round: z
      .strictObject({
        minReports: count.max(MAX_REPORTS_PER_ROUND).optional(),
        windowSeconds: z.number().min(0).max(1e9).default(3600),
      })
      .prefault({}),
    everyDays: days.default(30),
    feed: feedSchema.optional(),
    selection: z
      .strictObject({
        megabytes: z.number().min(0.01).max(16).optional(),
        sections: z.array(z.string().min(1).max(64)).max(MOST_SECTIONS).optional(),
      })
      .optional(),
    shelves: z.array(nameSchema).max(SHELF_LIMITS.shelves).optional(),
    guests: z
      .strictObject({
        // Below one full report, no guest would ever be asked.
        perAddress: z.number().min(1).optional(),
        perNetwork: z.number().min(1).optional(),
        share: z.number().positive().max(1).optional(),
        minAccountWeight: z.number().min(0).optional(),
      })
      .optional(),
  })
  .refine(({ enrolment, users }) => enrolment !== 'guests' || users === undefined, {
    path: ['enrolment'],
    message: 'can be "guests" only in a live deployment, so leave out users',
  })
  .refine(({ selection, users }) => !selection || users === undefined, {
    path: ['selection'],
    message: 'needs a live deployment, so leave out users',
  })
  .refine(({ trust, helperUrl }) => trust !== 'split' || helperUrl, {
    path: ['helperUrl'],
    message: 'is needed under split trust',
  })
  .refine(({ trust, users, epsilon, budget }) => trust !== 'local' || users || (budget.epsilon ?? epsilon) >= epsilon, {
    path: ['budget', 'epsilon'],
    message: 'must be at least epsilon, because that is what one report costs in a live deployment under local trust',
  });

export type HttpSettings = z.infer<typeof httpSchema>;
export type LeaderConfig = z.infer<typeof leaderSchema>;
export type HelperConfig = z.infer<typeof helperSchema>;
export type Config = LeaderConfig | HelperConfig;

export function schemaFor(content: unknown): z.ZodType<Config> {
  return (content as Partial<Config> | null)?.role === 'helper' ? helperSchema : leaderSchema;
}
