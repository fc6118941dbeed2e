import { calibrate, epsilonSpent, type PrivacyEvent, type Trust } from '@hushrec/shared/privacy';
import { isLive, type Plan } from '@hushrec/shared/protocol';
import { clockProblem } from '../monitoring/problems.js';
import { isUnderWay } from '../rounds/board.js';
import { DEFAULT_DELTA, periodStart, type Standing } from '../rounds/budget.js';
import type { Kinds } from '../rounds/kinds.js';
import { thresholds } from '../rounds/scheduled/closing-rule.js';
import type { RoundRule } from '../rounds/training.js';
import { type HistoryEntry, historyEntry } from '../store/history-entry.js';
import { epsilonOf } from '../store/ledger.js';
import type { RefusalCounts } from '../store/refusals.js';
import { HISTORY_KEY } from '../store/schema.js';
import type { Store } from '../store/store.js';
import type { Overview } from './overview-schema.js';

const RUNS_SHOWN = 20;

export interface OverviewSources {
  role: Overview['role'];
  store: Store;
  refusals: RefusalCounts;
  budget: Overview['budget'];
  rule: RoundRule;
  /** Only a leader's. A helper shows every round as it does a scheduled one. */
  kindOf?: Kinds['round'];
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
  kindOf,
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
      reports: await store.sums.count({ run }),
      waitingForHelper: await store.outbox.count(),
      ...thresholds(plan, round, rule),
      windowEndsAt: openedAt + rule.windowSeconds * 1000,
      ...(await kindOf?.(plan).figures?.(plan, run, openedAt)),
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
        const runEpsilon = epsilonOf(soFar, stated);
        // No account's share of one round is more than the most that any account has spent.
        const spent = entry.releasedAt > periodStart(budget, store.clock) ? Math.min(runEpsilon, budget.spent) : 0;
        return {
          run: entry.run,
          round: entry.round,
          reports: entry.reports,
          releasedAt: date(entry.releasedAt),
          runEpsilon,
          spent: role === 'leader' ? spent : undefined,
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

/** The history's cost alone, and together with reports that spend a period's whole budget. */
function historyBudget(
  { events, delta }: HistoryEntry,
  budget: Standing,
  trust?: Trust,
): Overview['budget']['history'] {
  const epsilon = epsilonSpent(events, delta);
  if (trust === 'local') return { epsilon, delta, combinedEpsilon: epsilon + budget.epsilon };
  const reports: PrivacyEvent = { kind: 'gaussian', noiseMultiplier: calibrate(budget.epsilon, budget.delta || delta) };
  return { epsilon, delta, combinedEpsilon: epsilonSpent([...events, reports], delta) };
}

function historyRow({ events, delta, people, releasedAt }: HistoryEntry): Overview['ledger'][number] {
  return { ...HISTORY_KEY, reports: people, releasedAt, runEpsilon: epsilonSpent(events, delta), history: true };
}
