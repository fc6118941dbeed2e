import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { isLive, type Plan } from '@hushrec/shared/protocol';
import { clockProblem } from '../monitoring/problems.js';
import { isUnderWay } from '../rounds/board.js';
import { DEFAULT_DELTA } from '../rounds/budget.js';
import { longestLiveRoundDays, thresholds, type RoundRule } from '../rounds/closing-rule.js';
import { historyEntry } from '../store/history-entry.js';
import { epsilonOf } from '../store/ledger.js';
import type { RefusalCounts } from '../store/refusals.js';
import type { Store } from '../store/store.js';
import { historyBudget, historyRow } from './history-figures.js';
import type { Overview } from './overview-schema.js';

const RUNS_SHOWN = 20;

export interface OverviewSources {
  role: Overview['role'];
  store: Store;
  refusals: RefusalCounts;
  budget: Overview['budget'];
  rule: RoundRule;
  /** What to say when no run is under way and nothing is wrong. */
  idle: string;
  objection?: string;
}

export async function overviewOf({
  role,
  store,
  refusals,
  budget,
  rule,
  idle,
  objection,
}: OverviewSources): Promise<Overview> {
  const state = await store.runs.state();
  const plan: Plan | undefined = state && JSON.parse(state.plan);
  const { run = 0, round = 0, phase = 'finished', serving, note } = state ?? {};
  const { date, noticed } = store.clock;
  const now = store.clock.now();
  // Moved by the steps since, which do not count towards the round's age.
  const openedAt = (state?.openedAt ?? 0) + date(now) - now;
  const clock = clockProblem(noticed?.by);
  const entries = await store.ledger.from(run - RUNS_SHOWN + 1);
  const history = await historyEntry(store.engine);
  const open = plan &&
    isUnderWay({ phase }) && {
      index: round,
      step: plan.rounds[round].step,
      reports: await store.sums.count({ run, round }),
      waitingForHelper: await store.outbox.count(),
      ...thresholds(plan, round, rule),
      windowEndsAt: openedAt + rule.windowSeconds * 1000,
      ...(role === 'leader' && isLive(plan) && (await liveRound(store, plan, run, openedAt, rule))),
    };
  return {
    role,
    trust: plan?.trust ?? 'split',
    recipe: plan?.recipe ?? 'no',
    live: plan !== undefined && isLive(plan),
    run,
    phase,
    rounds: plan?.rounds.length ?? 0,
    round: open || null,
    notice:
      [...(open ? [objection] : [note, objection ?? idle]), clock?.what, clock?.remedy].filter(Boolean).join(' ') ||
      null,
    budget: { ...budget, history: history && historyBudget(history, budget, plan?.trust) },
    ledger: entries
      .toReversed()
      .map((entry): Overview['ledger'][number] => {
        const soFar = entries.filter((other) => other.run === entry.run && other.round <= entry.round);
        const stated = entry.charge.events[0].kind === 'pure' ? 0 : budget.delta || DEFAULT_DELTA;
        return {
          run: entry.run,
          round: entry.round,
          reports: entry.reports,
          releasedAt: date(entry.releasedAt),
          runEpsilon: epsilonOf(soFar, stated),
        };
      })
      .concat(history ? historyRow({ ...history, releasedAt: date(history.releasedAt) }) : []),
    runs: (await store.runs.recent(RUNS_SHOWN)).map((record) => ({
      run: record.run,
      phase: record.phase,
      startedAt: date(record.startedAt),
      model: record.model,
      live: isLive(JSON.parse(record.plan)),
      serving: role === 'leader' && record.model === serving,
      note: record.note,
      quality: isLive(JSON.parse(record.plan)) ? null : JSON.parse(record.quality ?? 'null'),
    })),
    refusals: await refusals.totals(),
  };
}

async function liveRound(
  store: Store,
  { enough = 1 }: Plan,
  run: number,
  openedAt: number,
  { minReports }: RoundRule,
): Promise<Partial<NonNullable<Overview['round']>>> {
  const byWeight = { enoughWeight: enough, closesBy: openedAt + longestLiveRoundDays(run) * DAY_MILLISECONDS };
  return {
    ...(await store.liveReports.totals(run)),
    waitingForHelper: 0,
    minimum: minReports ?? 1,
    enough: minReports ?? Math.ceil(enough),
    ...(minReports === undefined && byWeight),
  };
}
