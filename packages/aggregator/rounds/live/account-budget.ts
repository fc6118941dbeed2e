import {
  DAY_MILLISECONDS,
  epsilonOfSpending,
  heaviestWeight,
  roundEvents,
  type Spending,
  spendingOf,
} from '@hushrec/shared/privacy';
import type { Allowance, Plan } from '@hushrec/shared/protocol';
import { surveyCharges } from '../../compat/earlier-charges.js';
import type { GuestCaps, Source } from '../../store/guest-caps.js';
import { epsilonOf, eventsOf, type LedgerEntry } from '../../store/ledger.js';
import type { AccountFilter } from '../../store/live-reports.js';
import type { RefusalCounts } from '../../store/refusals.js';
import { deleteInSteps, inSteps } from '../../store/steps.js';
import type { Store } from '../../store/store.js';
import type { Current } from '../board.js';
import { DEFAULT_DELTA, type PeriodBudget, periodStart, type Standing } from '../budget.js';

const NOTHING_SPENT: Spending = { rho: 0, pure: 0 };
/** Few, since the survey of a large site goes on for minutes, and requests should have most of the processor meanwhile. */
const SURVEY_STEPS_A_PASS = 4;

/** The server's half of the filter: the device's ledger again, for each account. A guest has only the caps on addresses. */
export class AccountBudget {
  constructor(
    private readonly store: Store,
    private readonly budget: PeriodBudget,
    private readonly guests?: { caps: GuestCaps; refusals: RefusalCounts },
  ) {}

  /** For one group of reports. */
  async filter(plan: Plan): Promise<AccountFilter> {
    const guests = this.guests && (await this.store.guests.filter(this.guests.caps));
    return { ...(await this.accountFilter(plan)), guests };
  }

  private async accountFilter({ trust, rounds: [round] }: Plan): Promise<AccountFilter> {
    const since = this.since();
    const common = await this.spentByAll(since);
    return {
      since,
      heaviest: (own = NOTHING_SPENT) => (common ? heaviestWeight(trust, round, this.budget, sumOf(common, own)) : 0),
      costOf: (weight) => (trust === 'none' ? NOTHING_SPENT : spendingOf(roundEvents(trust, round, weight))),
    };
  }

  /** For an open live round. It changes no budget. Without an account, only the device knows what it has spent. */
  async allowance({ plan, run }: Current, account?: string, guest?: Source): Promise<Allowance> {
    const { since, heaviest } = await this.accountFilter(plan);
    const refusal = guest && this.guests && (await this.store.guests.refusalOf(guest, this.guests.caps));
    // A device that is warned sends nothing, so the operator would not hear of it otherwise.
    if (refusal) this.guests?.refusals.add(refusal);
    if (account === undefined) return { heaviest: refusal ? 0 : heaviest(), reports: 0, answered: false };
    const own = (await this.store.accounts.spending([account], since, run)).get(account);
    const answered = await this.store.liveReports.has(run, 'account', account);
    return { heaviest: answered ? 0 : heaviest(own), reports: (own?.reports ?? 0) + Number(answered), answered };
  }

  /** Of the account that had spent the most at any charge within the period. What is not known counts as all of it. */
  async standing(): Promise<Standing> {
    const { epsilon, periodDays, carryOver } = this.budget;
    const since = this.since();
    const own = await this.store.peaks.greatest(since);
    const common = await this.spentByAll(since);
    const all = common ?? NOTHING_SPENT;
    const { rho, pure } = sumOf(all, own);
    const leftOut = carryOver === 'devices' ? await this.store.ledger.charges(since, 'scheduled') : [];
    // A local deployment has no delta of its own to state Gaussian charges with.
    const hasGaussian = rho > 0 || leftOut.some(({ charge }) => charge.events[0].kind !== 'pure');
    const delta = this.budget.delta || (hasGaussian ? DEFAULT_DELTA : 0);
    // An account's own charges are of one kind, but scheduled runs can have left both.
    const spent = Math.max(
      epsilonOfSpending({ rho, pure: all.pure }, delta),
      epsilonOfSpending({ rho: all.rho, pure }, delta),
      common && own.isWhole ? 0 : epsilon,
    );
    // The filter takes no report beside a charge of the other kind.
    const isBarred = (this.budget.delta === 0 ? rho : pure) > 0;
    const left = isBarred ? 0 : Math.max(0, epsilon - spent);
    return { epsilon, delta, periodDays, spent, left, onDevicesOnly: epsilonOf(leftOut, delta) || undefined };
  }

  /** The date on which the last charge that counts against every account lapses, if there is one. */
  async heldUntil(): Promise<number | undefined> {
    const since = this.since();
    const times = (await this.scheduledEntries(since)).map(({ releasedAt }) => releasedAt);
    const latest = Math.max((await this.store.ledger.restoredAt()) ?? 0, ...times);
    return latest > since ? this.store.clock.dateAfter(latest, this.budget.periodDays * DAY_MILLISECONDS) : undefined;
  }

  since(): number {
    return periodStart(this.budget, this.store.clock);
  }

  /** Does some of the work that keeps the charges few and their peak known. */
  async tend(): Promise<void> {
    const { accounts, peaks, clock, engine } = this.store;
    await inSteps(() => surveyCharges(this.store, this.since(), clock.now()), SURVEY_STEPS_A_PASS);
    await deleteInSteps(engine, () => accounts.prune(this.since(), clock.now()));
    await peaks.prune(this.since());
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
