import { z } from 'zod';

export const PROBLEM_KINDS = [
  'stalled',
  'disk-full',
  'refused-origin',
  'refused-token',
  'refused-reports',
  'rate-limited',
  'budget-held',
  'helper-down',
  'broken-catalogue',
  'setup',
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
  gap: band
    .extend({ verdict: z.enum(['better', 'worse', 'within-noise']) })
    .optional()
    .describe(
      "The model's figure minus the baseline's, so for `rmse` less is better. Missing if it is lost in the noise.",
    ),
  isWorse: z.boolean().describe('Whether the model does worse than the baseline, beyond noise and chance.'),
});
const period = z.object({ run: z.int(), from: time, to: time, reports: z.int(), weight: z.number() });
const step = z.object({ isDone: z.boolean(), at: time.optional() });
const counts = z.array(z.object({ from: time, reports: z.int() }));
const learned = z.object({
  blend: z.record(z.string(), z.number()).describe("Each signal's weight after the release."),
  trending: z.array(z.object({ item: z.string(), title: z.string().optional(), share: z.number() })),
});

/** Every number here is public, a count of requests, or post-processing of a charged release. */
export const healthSchema = z.object({
  now: time,
  problems: z
    .array(
      z.object({
        kind: z.enum(PROBLEM_KINDS),
        severity: z.enum(['stops-visitors', 'warning']),
        what: z.string(),
        remedy: z.string(),
      }),
    )
    .describe('Most urgent first. The kind `setup` is no fault: the first report has not come yet.'),
  setup: z.object({
    catalogue: z.object({ isDone: z.boolean(), items: z.int() }),
    snippetSeen: step.extend({ origin: z.string().optional() }),
    firstReport: step,
    firstRelease: step,
    snippet: z.string().optional().describe('As `hushrec snippet` prints it, for a live deployment.'),
  }),
  trending: z
    .array(z.object({ item: z.string(), title: z.string(), share: z.number().optional() }))
    .describe('Now, among the items that visitors can be shown. An item with no title has its id for one.'),
  traffic: z
    .object({ hours: counts, days: counts })
    .optional()
    .describe('If live: the reports of each of the last 48 hours and 14 days, in UTC. The last of each is under way.'),
  signals: z
    .record(z.string(), z.object({ label: z.string(), group: z.string() }))
    .describe("A plain name for each of the blend's signals, and for its group."),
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
/** A warning, unless it says otherwise. */
export type Problem = Omit<Health['problems'][number], 'severity'> &
  Partial<Pick<Health['problems'][number], 'severity'>>;
export type Band = z.infer<typeof band>;
export type QualityPoint = z.infer<typeof quality>;
