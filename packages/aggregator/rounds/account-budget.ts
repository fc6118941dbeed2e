import {
  DAY_MILLISECONDS,
  epsilonOfSpending,
  heaviestWeight,
  spendingOf,
  type Spending,
} from '../../shared/privacy/filter.js';
import type { Allowance } from '../../shared/protocol/allowance.js';
import { isLive, type Plan } from '../../shared/protocol/plan.js';
import { eventsOf, type LedgerEntry } from '../store/ledger.js';
import type { Store } from '../store/store.js';
import type { Current } from './board.js';
import { DEFAULT_DELTA, periodStart, type PeriodBudget } from './budget.js';

const NOTHING_SPENT: Spending = { rho: 0, pure: 0 };
/** Reading every account's charges is slow on a large site, so it may take no more than this share of the time. */
const SURVEY_SHARE = 0.02;

/** The period as it stands now. */
export interface Period {
  /** Charges before this time have lapsed. */
  since: number;
  /** The heaviest report that an account may send after its own spending. */
  heaviest(plan: Plan, own?: Spending): number;
}

/** The server's half of the filter: the device's ledger again, for each account. */
export class AccountBudget {
  private surveyed?: { spending: Spending; until: number };

  constructor(
    private readonly store: Store,
    private readonly budget: PeriodBudget,
  ) {}

  async period(): Promise<Period> {
    const since = this.since();
    const common = await this.spentByAll(since);
    return {
      since,
      heaviest: ({ trust, rounds: [round] }, own = NOTHING_SPENT) =>
        common ? heaviestWeight(trust, round, this.budget, sumOf(common, own)) : 0,
    };
  }

  /** It changes nothing. Without an account, under open enrolment, only the device knows what it has spent. */
  async allowance({ plan, run, phase }: Current, account?: string): Promise<Allowance> {
    if (!isLive(plan) || phase !== 'open') return { heaviest: 0, reports: 0, answered: false };
    const { since, heaviest } = await this.period();
    if (account === undefined) return { heaviest: heaviest(plan), reports: 0, answered: false };
    const own = (await this.store.accounts.spending([account], since, run)).get(account);
    const answered = await this.store.liveReports.has(run, 'account', account);
    return { heaviest: answered ? 0 : heaviest(plan, own), reports: (own?.reports ?? 0) + Number(answered), answered };
  }

  /** The most that any account has spent within the period. */
  async greatestSpent(): Promise<number> {
    const since = this.since();
    const started = performance.now();
    if (!this.surveyed || started > this.surveyed.until) {
      const spending = await this.store.accounts.greatest(since);
      this.surveyed = { spending, until: started + (performance.now() - started) / SURVEY_SHARE };
    }
    const common = await this.spentByAll(since);
    const { rho, pure } = sumOf(common ?? NOTHING_SPENT, this.surveyed.spending);
    // No account has both kinds within a period. A local deployment has no delta of its own to state the other with.
    const gaussian = epsilonOfSpending({ rho, pure: 0 }, this.budget.delta || DEFAULT_DELTA);
    return Math.max(pure, gaussian, common ? 0 : this.budget.epsilon);
  }

  /** When the last charge that counts against every account lapses, if there is one. */
  async heldUntil(): Promise<number | undefined> {
    const since = this.since();
    const times = (await this.scheduledEntries(since)).map(({ releasedAt }) => releasedAt);
    const latest = Math.max((await this.store.ledger.restoredAt()) ?? 0, ...times);
    return latest > since ? latest + this.budget.periodDays * DAY_MILLISECONDS : undefined;
  }

  since(): number {
    return periodStart(this.budget, this.store.engine.now());
  }

  /** A scheduled run keeps no list of who answered, so it counts against everyone. Undefined after a restore: all is spent. */
  private async spentByAll(since: number): Promise<Spending | undefined> {
    if (((await this.store.ledger.restoredAt()) ?? -Infinity) > since) return undefined;
    return spendingOf(eventsOf(await this.scheduledEntries(since), this.budget.delta));
  }

  private async scheduledEntries(since: number): Promise<LedgerEntry[]> {
    return this.budget.carryOver === 'devices' ? [] : this.store.ledger.entries(since, 'scheduled');
  }
}

function sumOf(a: Spending, b: Spending): Spending {
  return { rho: a.rho + b.rho, pure: a.pure + b.pure };
}
