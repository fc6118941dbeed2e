import { InputError } from '@hushrec/shared/errors';
import { isLive, type Plan } from '@hushrec/shared/protocol';
import { isHelperRefusal } from '../rounds/refusal.js';
import type { RunRecord } from '../store/runs.js';
import { type HelperApi, NO_PROOFS } from './api.js';

/**
 * Asks the helper about a plan before it opens, so that devices do not spend on one that will never be released, and
 * writes the helper's ledger into it. A helper that is away gives no reply, and is taken to be as it last was.
 * The plan keeps its windows only if the helper knows windows.
 */
export async function offerPlan(helper: HelperApi, draft: Plan, before?: Pick<RunRecord, 'plan'>): Promise<Plan> {
  const reply = await helper
    .check({ plan: draft, willNameLedger: true })
    .catch((error) => (isHelperRefusal(error) ? Promise.reject(error) : undefined));
  if (reply && isLive(draft) && !reply.live)
    throw new InputError('The helper does not know live rounds. Have its operator upgrade Hushrec.');
  if (reply && draft.rounds[0].proof && !reply.proofs) throw new InputError(NO_PROOFS);
  if (reply && !isLive(draft) && reply.minReports > draft.task.users) {
    throw new InputError(
      `The helper needs ${reply.minReports} reports a round, but the setting users is only ${draft.task.users}. Raise users, or have its operator lower minReports.`,
    );
  }
  const last: Plan | undefined = before && JSON.parse(before.plan);
  const helperLedger = reply ? reply.ledger : last?.helperLedger;
  const knowsWindows = reply ? reply.windows : last?.trust === 'split' && last.windows;
  const { windows: _, ...oneSum } = draft;
  return { ...(knowsWindows ? draft : oneSum), ...(helperLedger && { helperLedger }) };
}
