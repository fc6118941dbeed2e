import { FULL_WEIGHT } from '@hushrec/shared/privacy';
import type { Store } from '../../store/store.js';
import type { Closer } from '../closer.js';
import type { RoundKind } from '../kinds.js';
import type { RoundRule } from '../training.js';
import { isScheduledRoundDue, thresholds } from './closing-rule.js';

/** One round of a fixed plan. Unless `isWanted`, the deployment has gone live since the run began. */
export function scheduledRound(
  { engine, receipts, sums }: Store,
  closer: Closer,
  rule: RoundRule,
  isWanted: boolean,
): RoundKind {
  return {
    async advance(current) {
      if (!isWanted) return closer.abandon(current, 'The deployment went live.');
      // A scheduled report is never revised, so it can go to the helper before its round closes.
      await closer.forward(current);
      const reports = await sums.count({ run: current.run, round: current.round });
      const isDue = isScheduledRoundDue(current, rule, reports, engine.now() - current.openedAt);
      return isDue ? closer.closeIfHelperAgrees(current, reports) : undefined;
    },
    close: (current) => closer.close(current),
    // A hash is for one round or, where devices answer once, for one run.
    voter: ({ plan, run, round }, by, id) => [run, by === 'account' && plan.once ? 'any' : round, by, id],
    async allowance(_, voter) {
      const answered = voter !== undefined && (await receipts.hasVoter(voter));
      // A scheduled run keeps no account's earlier reports.
      return { heaviest: answered ? 0 : FULL_WEIGHT, reports: Number(answered), answered };
    },
    admit: ({ run, round }, group, destination) => receipts.admit({ run, round }, group, destination),
    keepsAllKeys: true,
    reports: ({ run, round }) => sums.count({ run, round }),
    health: async ({ plan, round }, openedAt) => ({
      needs: { minimum: thresholds(plan, round, rule).minimum, windowEndsAt: openedAt + rule.windowSeconds * 1000 },
    }),
  };
}
