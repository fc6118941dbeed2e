import { z } from 'zod';
import { standingSchema } from '../rounds/budget.js';
import { PHASES } from '../store/schema.js';

const time = z.number().describe('Milliseconds since 1970.');
const figure = z.object({
  value: z.number(),
  noise: z.number().describe('One standard deviation of the privacy noise.'),
});

/** Every number here is public, a count of requests, or post-processing of a charged release. */
export const overviewSchema = z.object({
  role: z.enum(['leader', 'helper']),
  trust: z.string(),
  recipe: z.string(),
  live: z.boolean().describe('If so, each run is one round, and a ledger entry is what a report of full weight cost.'),
  run: z.int(),
  phase: z.enum(PHASES),
  rounds: z.int(),
  round: z
    .object({
      index: z.int(),
      step: z.string(),
      reports: z.int(),
      waitingForHelper: z.int(),
      minimum: z.int(),
      enough: z.int(),
      windowEndsAt: time,
      weight: z.number().optional().describe("In a live round: the reports' declared weight, in full reports."),
      enoughWeight: z.number().optional().describe('The weight that closes it, unless `round.minReports` is set.'),
      closesBy: time.optional().describe('From then on, any report closes it.'),
      windows: z
        .object({
          released: z.int(),
          weight: z.number().describe('Of the window that takes reports.'),
          enoughWeight: z.number().describe('The weight that closes that window.'),
        })
        .optional()
        .describe('If the round releases its reports in several windows.'),
      lateReports: z
        .int()
        .optional()
        .describe('Reports for the round before, which came too late for its end and are released by themselves.'),
    })
    .nullable(),
  /** Why nothing is being trained, or what is holding the round up. */
  notice: z.string().nullable(),
  budget: standingSchema.extend({
    perReport: z
      .boolean()
      .optional()
      .describe(
        'Live, with open enrolment: there are no accounts, so `spent` is the dearest report, and nothing here limits a user.',
      ),
    hasGuests: z
      .boolean()
      .optional()
      .describe(
        "Guests are taken. Each of their reports counts in `spent` by itself, and only a guest's device limits their total.",
      ),
    perDevice: z
      .boolean()
      .optional()
      .describe(
        "Scheduled, with open enrolment: `spent` is one device's, and each of a user's devices can spend as much.",
      ),
    history: z
      .object({
        epsilon: z.number().describe('What it cost each user id in the file, once. It never lapses.'),
        delta: z.number().describe('The delta at which both epsilons hold.'),
        combinedEpsilon: z.number().describe("For a person in the file who also spends one period's whole budget."),
      })
      .optional()
      .describe('The charge for `init --history`. It is not in `spent`, and takes nothing from `left`.'),
    extraLocalReports: z
      .int()
      .optional()
      .describe(
        'Requests ever refused with a `local` report whose account had answered or spent its budget. They are not in `spent`.',
      ),
  }),
  ledger: z.array(
    z.object({
      run: z.int(),
      round: z.int(),
      reports: z.int(),
      releasedAt: time,
      runEpsilon: z
        .number()
        .describe('What the run has cost so far. In a live round, that is for a report of full weight.'),
      spent: z
        .number()
        .optional()
        .describe(
          'On a leader: the most that the run so far counts for in `budget.spent`. It is 0 once the entry has lapsed.',
        ),
      history: z
        .boolean()
        .optional()
        .describe('The entry for `init --history`, as run 0. Its `reports` is a noisy count of people.'),
    }),
  ),
  runs: z.array(
    z.object({
      run: z.int(),
      phase: z.enum(PHASES),
      startedAt: time,
      model: z.string(),
      live: z.boolean(),
      serving: z.boolean(),
      note: z.string().nullable(),
      quality: z.object({ hitRate: figure, rmse: figure.optional(), rmseAlone: figure.optional() }).nullable(),
    }),
  ),
  refusals: z.array(z.object({ cause: z.string(), count: z.int() })),
});
export type Overview = z.infer<typeof overviewSchema>;
