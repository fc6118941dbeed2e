import { createHmac } from 'node:crypto';
import { FULL_WEIGHT } from '@hushrec/shared/privacy';
import { type Allowance, isLive } from '@hushrec/shared/protocol';
import type { Store } from '../store/store.js';
import type { AccountBudget } from './account-budget.js';
import type { Board, Current } from './board.js';

/** Who a report counts against. Keyed hashes hide that from anyone who has only the database. */
export class Voters {
  constructor(
    private readonly board: Board,
    private readonly store: Store,
    private readonly key: Uint8Array,
    private readonly accountBudget: AccountBudget,
  ) {}

  /** Under open enrolment there is no account, and each report stands for itself. */
  ofReport(current: Current, report: string, account?: string): string {
    if (account !== undefined) return this.ofAccount(current, account);
    const { plan, run, round } = current;
    return isLive(plan) ? this.hashed('report', report) : this.hashed(run, round, 'report', report);
  }

  /** What the account may send to the open round. It changes nothing. */
  async allowance(account?: string): Promise<Allowance> {
    const current = await this.board.refresh();
    if (current.phase !== 'open') return { heaviest: 0, reports: 0, answered: false };
    const voter = account === undefined ? undefined : this.ofAccount(current, account);
    if (isLive(current.plan)) return this.accountBudget.allowance(current, voter);
    const answered = voter !== undefined && (await this.store.receipts.hasVoter(voter));
    // A scheduled run keeps no account's earlier reports.
    return { heaviest: answered ? 0 : FULL_WEIGHT, reports: Number(answered), answered };
  }

  /** The latest revision of the account's live report that was accepted, for as long as its charge is kept. */
  revisionOf(report: string, account?: string): Promise<number | null> {
    const voter = account === undefined ? this.hashed('report', report) : this.hashed('live', account);
    return this.store.accounts.revisionOf(voter, report);
  }

  /** A live hash lasts, as its charges do. A scheduled one is for a round or, where devices answer once, for a run. */
  private ofAccount({ plan, run, round }: Current, account: string): string {
    return isLive(plan)
      ? this.hashed('live', account)
      : this.hashed(run, plan.once ? 'any' : round, 'account', account);
  }

  private hashed(...who: (string | number)[]): string {
    return createHmac('sha256', this.key).update(JSON.stringify(who)).digest('base64url').slice(0, 22);
  }
}
