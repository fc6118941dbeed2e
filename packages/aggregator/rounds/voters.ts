import { createHmac } from 'node:crypto';
import type { Allowance } from '@hushrec/shared/protocol';
import type { Source } from '../store/guest-caps.js';
import type { Store } from '../store/store.js';
import type { Board, Round } from './board.js';
import type { Kinds } from './kinds.js';
import { liveVoter } from './live/round.js';

/** Who a report counts against. Keyed hashes hide that from anyone who has only the database. */
export class Voters {
  constructor(
    private readonly board: Board,
    private readonly store: Store,
    private readonly key: Uint8Array,
    private readonly kinds: Kinds,
  ) {}

  ofReport(current: Round, report: string, account?: string): string {
    return this.hashed(this.kinds.round(current.plan).voter(current, ...identity(report, account)));
  }

  /** What the account or guest may send to the open round. It changes nothing. */
  async allowance(account?: string, guest?: Source): Promise<Allowance> {
    const current = await this.board.refresh();
    if (current.phase !== 'open') return { heaviest: 0, reports: 0, answered: false };
    const kind = this.kinds.round(current.plan);
    const voter = account === undefined ? undefined : this.hashed(kind.voter(current, 'account', account));
    return kind.allowance(current, voter, guest);
  }

  /** The latest revision of the account's live report that was accepted, for as long as its charge is kept. */
  revisionOf(report: string, account?: string): Promise<number | null> {
    return this.store.accounts.revisionOf(this.hashed(liveVoter(...identity(report, account))), report);
  }

  private hashed(who: (string | number)[]): string {
    return createHmac('sha256', this.key).update(JSON.stringify(who)).digest('base64url').slice(0, 22);
  }
}

/** A guest has no account, nor has anyone under open enrolment, and each report stands for itself. */
function identity(report: string, account?: string): ['account' | 'report', string] {
  return account === undefined ? ['report', report] : ['account', account];
}
