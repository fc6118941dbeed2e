import { isDeepStrictEqual } from 'node:util';
import { DAY_MILLISECONDS, hasProofs } from '@hushrec/shared/privacy';
import { liveTaskOf } from '@hushrec/shared/protocol';
import type { LiveTask } from '@hushrec/shared/training';
import { hasOtherShelves } from '../../shelves/open-round.js';
import type { LiveTotals } from '../../store/live-reports.js';
import type { Store } from '../../store/store.js';
import type { Board, Current, Round } from '../board.js';
import type { Closer } from '../closer.js';
import type { Kinds, RoundKind } from '../kinds.js';
import type { Listing } from '../listing.js';
import { SETTINGS_CHANGED } from '../refusal.js';
import type { Training } from '../training.js';
import type { AccountBudget } from './account-budget.js';
import { isLiveRoundDue, longestLiveRoundDays } from './closing-rule.js';
import { WindowRelease } from './window-release.js';
import { WindowSchedule } from './window-schedule.js';

interface Surroundings {
  store: Store;
  board: Board;
  closer: Closer;
  training: Training;
  accountBudget: AccountBudget;
  /** Left out once the deployment is scheduled, since the round's model then no longer follows the catalogue. */
  listing?: Listing;
  /** The latest run from before this process. */
  inheritedRun: number;
}

/** An account's hash lasts beyond its round, as its charges do. */
export function liveVoter(by: 'account' | 'report', id: string): string[] {
  return [by === 'account' ? 'live' : by, id];
}

/** A round whose reports declare their weights, are charged to their accounts, and can be revised until they are released. */
export function liveRound({
  store,
  board,
  closer,
  training,
  accountBudget,
  listing,
  inheritedRun,
}: Surroundings): RoundKind & Pick<Kinds, 'advanceLate'> {
  const { engine, liveReports, windows } = store;
  const { settings, rule } = training;
  const schedule = new WindowSchedule(store, closer, new WindowRelease(store, board, closer, training), rule);
  let task: LiveTask | undefined;

  /**
   * Whether the round was opened under other settings, which devices may refuse for ever. Only a round from before this
   * process counts, so that replicas with different settings do not end each other's rounds without pause.
   */
  function hasOtherSettings({ plan, run }: Round): boolean {
    if (run > inheritedRun) return false;
    const { feedback, scale, noise, reportNoise } = (task ??= liveTaskOf(settings));
    const wanted = [undefined, settings.trust, feedback, scale, noise + reportNoise];
    return (
      (Boolean(plan.rounds[0].proof) && !hasProofs(settings)) ||
      !isDeepStrictEqual([settings.users, plan.trust, plan.task.feedback, plan.task.scale, plan.task.noise], wanted)
    );
  }

  async function advance(current: Current): Promise<string | undefined> {
    const totals = await liveReports.totals(current.run);
    const isOutdated = hasOtherSettings(current);
    const lacksProofs = current.run <= inheritedRun && hasProofs(settings) && !current.plan.rounds[0].proof;
    // Every device can still answer a round that lacks proofs or room for the catalogue, so it ends as soon as that loses no report.
    // Replicas may name different shelves in their configs, so only a change that is stored ends a later round.
    const mayDiffer = listing && (current.shelves !== null || current.run <= inheritedRun);
    const lacksShelves = mayDiffer && hasOtherShelves(current, settings.shelves);
    const endsEarly = isOutdated || lacksProofs || lacksShelves || listing?.needsNewRound;
    const age = engine.now() - current.openedAt;
    const isDueWith = (held: LiveTotals): boolean =>
      endsEarly ? held.reports > 0 : isLiveRoundDue(current, rule, held, age);
    const isDue = isDueWith(totals);
    async function closeWhatIsDue(): Promise<string | undefined> {
      if (current.plan.windows && !endsEarly) return schedule.advance(current);
      if (!isDue) return undefined;
      return current.plan.windows
        ? schedule.end(current)
        : closer.closeIfHelperAgrees(current, totals.reports, isDueWith);
    }
    // An outdated round does not wait for a helper that may be gone for good.
    const objection = await closeWhatIsDue().catch((error: Error) =>
      isOutdated ? error.message : Promise.reject(error),
    );
    if ((isOutdated && objection) || (endsEarly && !isDue)) return closer.abandon(current, SETTINGS_CHANGED);
    if (board.current.phase === 'open') await listing?.publish();
    return objection;
  }

  return {
    advance,
    close: async (current) => void (await (current.plan.windows ? schedule.end(current) : closer.close(current))),
    advanceLate: (current) => schedule.advanceLate(current, !current.late || !hasOtherSettings(current.late)),
    voter: (_, by, id) => liveVoter(by, id),
    allowance: (current, voter, guest) => accountBudget.allowance(current, voter, guest),
    admit: async ({ plan, run, round }, group, destination) =>
      liveReports.admit({ run, round }, group, destination, await accountBudget.filter(plan)),
    keepsAllKeys: false,
    reports: async ({ run }) => (await liveReports.totals(run)).reports,
    health: async ({ run }, from, to) => ({ open: { run, from, to, ...(await liveReports.totals(run)) } }),
    async figures({ enough = 1, windows: terms }, run, openedAt) {
      const { late } = board.current;
      const { last, closing } = await windows.of(run);
      const byWeight = { enoughWeight: enough, closesBy: openedAt + longestLiveRoundDays(run) * DAY_MILLISECONDS };
      return {
        ...(await liveReports.totals(run)),
        lateReports: late?.phase === 'finished' ? (await windows.of(late.run)).last?.reports : undefined,
        windows:
          last && terms && rule.minReports === undefined
            ? { released: closing.window, weight: last.weight, enoughWeight: terms.enough }
            : undefined,
        waitingForHelper: 0,
        minimum: rule.minReports ?? 1,
        enough: rule.minReports ?? Math.ceil(enough),
        ...(rule.minReports === undefined && byWeight),
      };
    },
  };
}
