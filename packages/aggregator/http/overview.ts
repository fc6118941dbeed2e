import { z } from 'zod';
import type { Aggregator } from '../aggregator.js';
import { spentInPeriod } from '../rounds/budget.js';
import { thresholds } from '../rounds/closing-rule.js';
import { epsilonOf } from '../store/ledger.js';
import { PHASES } from '../store/schema.js';

const RUNS_SHOWN = 20;

const time = z.number().describe('Milliseconds since 1970.');
const figure = z.object({
  value: z.number(),
  noise: z.number().describe('One standard deviation of the privacy noise.'),
});

/** Every number here is public, a count of requests, or post-processing of a charged release. */
export const overviewSchema = z.object({
  trust: z.string(),
  recipe: z.string(),
  run: z.int(),
  phase: z.enum(PHASES),
  rounds: z.int(),
  round: z
    .object({
      index: z.int(),
      step: z.string(),
      reports: z.int(),
      minimum: z.int(),
      enough: z.int(),
      windowEndsAt: time,
    })
    .nullable(),
  /** Why nothing is being trained, or what is holding the round up. */
  notice: z.string().nullable(),
  budget: z.object({
    epsilon: z.number(),
    delta: z.number(),
    periodDays: z.number(),
    spent: z.number(),
    left: z.number(),
  }),
  ledger: z.array(
    z.object({ run: z.int(), round: z.int(), reports: z.int(), releasedAt: time, runEpsilon: z.number() }),
  ),
  runs: z.array(
    z.object({
      run: z.int(),
      phase: z.enum(PHASES),
      startedAt: time,
      model: z.string(),
      serving: z.boolean(),
      note: z.string().nullable(),
      quality: z.object({ hitRate: figure, rmse: figure.optional(), rmseAlone: figure.optional() }).nullable(),
    }),
  ),
  refusals: z.array(z.object({ cause: z.string(), count: z.int() })),
});
export type Overview = z.infer<typeof overviewSchema>;

export async function overviewOf({ board, coordinator, store, refusals }: Aggregator): Promise<Overview> {
  const { plan, run, round, phase, openedAt, serving, note } = await board.refresh();
  const { rule, budget } = coordinator.training;
  const isTraining = phase === 'open' || phase === 'closing';
  const spent = await spentInPeriod(store.ledger, budget);
  const entries = (await store.ledger.entries()).filter((entry) => entry.run > run - RUNS_SHOWN);
  const idle = coordinator.objection ?? `The next run is due at ${new Date(coordinator.nextRunAt()).toISOString()}.`;
  return {
    trust: plan.trust,
    recipe: plan.recipe,
    run,
    phase,
    rounds: plan.rounds.length,
    round: isTraining
      ? {
          index: round,
          step: plan.rounds[round].step,
          reports: await store.sums.count({ run, round }),
          ...thresholds(plan, round, rule),
          windowEndsAt: openedAt + rule.windowSeconds * 1000,
        }
      : null,
    notice: isTraining ? null : [note, idle].filter(Boolean).join(' '),
    budget: { ...budget, spent, left: Math.max(0, budget.epsilon - spent) },
    ledger: entries.toReversed().map((entry) => {
      const soFar = entries.filter((other) => other.run === entry.run && other.round <= entry.round);
      const delta = entry.charge.events[0].kind === 'pure' ? 0 : budget.delta || plan.delta;
      return {
        run: entry.run,
        round: entry.round,
        reports: entry.reports,
        releasedAt: entry.releasedAt,
        runEpsilon: epsilonOf(soFar, delta),
      };
    }),
    runs: (await store.runs.recent(RUNS_SHOWN)).map((record) => ({
      run: record.run,
      phase: record.phase,
      startedAt: record.startedAt,
      model: record.model,
      serving: record.model === serving,
      note: record.note,
      quality: JSON.parse(record.quality ?? 'null'),
    })),
    refusals: await refusals.totals(),
  };
}
