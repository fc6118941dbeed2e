import { z } from 'zod';

export const PROBLEM_KINDS = [
  'stuck-round',
  'failed-round',
  'no-reports',
  'low-traffic',
  'worse-than-baseline',
  'many-refusals',
  'guest-surge',
  'clock-step',
  'failed-feed',
  'returned-items',
] as const;

const time = z.number().describe('Milliseconds since 1970.');
const band = z
  .object({ value: z.number(), low: z.number(), high: z.number() })
  .describe('The true value is from `low` to `high` nine times in ten.');
const quality = z.object({
  metric: z.enum(['hitRate', 'rmse']),
  pooled: z.int().describe('How many rounds, up to this one, the figures cover.'),
  model: band.nullable().describe('Null if it is lost in the noise.'),
  baseline: band.nullable().describe("The trending list or, for ratings, each user's own mean."),
  isWorse: z.boolean().describe('Whether the model does worse than the baseline, beyond noise and chance.'),
});
const period = z.object({ run: z.int(), from: time, to: time, reports: z.int(), weight: z.number() });
const learned = z.object({
  blend: z.record(z.string(), z.number()).describe("Each signal's weight after the release."),
  trending: z.array(z.object({ item: z.string(), title: z.string().optional(), share: z.number() })),
});

/** Every number here is public, a count of requests, or post-processing of a charged release. */
export const healthSchema = z.object({
  now: time,
  problems: z.array(z.object({ kind: z.enum(PROBLEM_KINDS), what: z.string(), remedy: z.string() })),
  rounds: z
    .array(period.extend({ quality: quality.optional(), ...learned.shape }))
    .describe('Live rounds that have been released, oldest first.'),
  open: period
    .extend({
      latest: learned.extend({ to: time }).optional().describe('After its latest window, if it has released one.'),
    })
    .optional()
    .describe('The live round that is under way, until now.'),
  lastReportAt: time.optional().describe('In a live deployment, within the budget period.'),
  guests: z
    .object({
      days: z
        .array(z.object({ from: time, guests: z.number(), accounts: z.number() }))
        .describe(
          "The weight of each day's new reports, in full reports, for the last two weeks. The last may be today.",
        ),
      today: z.number().describe('The weight that guests have added since midnight UTC.'),
      turnedAway: z
        .object({ address: z.int(), share: z.int() })
        .describe('How often in the last day each cap refused a report, or told a device to send none.'),
    })
    .optional()
    .describe('If the deployment takes guests.'),
  refusals: z.array(z.object({ hour: time, cause: z.string(), count: z.int() })).describe('For the last two weeks.'),
});

export type Health = z.infer<typeof healthSchema>;
export type Problem = Health['problems'][number];
export type Band = z.infer<typeof band>;
export type QualityPoint = z.infer<typeof quality>;
