import { type Selectable, sql } from 'kysely';
import { FULL_WEIGHT, type Spending } from '@hushrec/shared/privacy';
import type { Accounts } from './accounts.js';
import { type Admission, type Destination, holdingRound, lockRun, type Receipt } from './admission.js';
import type { Source } from './guest-caps.js';
import type { GuestFilter } from './guests.js';
import type { Peaks } from './peaks.js';
import { roundCounts } from './round-rows.js';
import { NOTHING, type Database, type RoundKey, type Tables } from './schema.js';
import type { Engine } from './engine.js';
import { inSteps } from './steps.js';
import { WindowCounts } from './window-counts.js';

/** The revision of a row that only holds its report's place. */
const NO_REVISION = -1;
const REPORTS_A_PAGE = 500;
/** A late group holds this PostgreSQL lock alone, and other groups share it. */
const CHARGING_LOCK = sql.lit(0x6875736a);

type Row = Selectable<Tables['live_reports']>;

export interface LiveReport extends Receipt {
  weight: number;
  revision: number;
  /** Whether it leaves its report in a window that has closed. */
  staysPut: boolean;
  guest?: Source;
  /** If the report is new: the time after which it stays put, whatever its revisions say. */
  movesUntil?: number;
}

export interface LiveTotals {
  reports: number;
  /** In full reports. */
  weight: number;
}

/** The accounts' budget, as it stands for one group of reports. */
export interface AccountFilter {
  /** Charges before this time have lapsed. */
  since: number;
  /** The heaviest report that an account may send after its own spending. */
  heaviest(own?: Spending): number;
  costOf(weight: number): Spending;
  /** Set if the deployment takes guests. */
  guests?: GuestFilter;
}

/** What the open live round holds: one report for each account, at its latest revision. */
export class LiveReports {
  constructor(
    private readonly engine: Engine,
    private readonly accounts: Accounts,
    private readonly peaks: Peaks,
  ) {}

  /**
   * One transaction charges the accounts and changes the sum. An account has one row in a round, and groups for two
   * rounds are never charged at the same time, so two replicas cannot both find room in the same account's budget.
   */
  admit<R extends LiveReport>(
    key: RoundKey,
    reports: R[],
    destination: Destination<R>,
    filter: AccountFilter,
  ): Promise<Admission[]> {
    const { run } = key;
    return holdingRound(this.engine, key, async (db, gate) => {
      if (!gate) return reports.map(() => 'round-closed');
      const { open, closed, isLate } = gate;
      if (this.engine.kind === 'postgres')
        await sql`select ${sql.raw(isLate ? 'pg_advisory_xact_lock' : 'pg_advisory_xact_lock_shared')}(${CHARGING_LOCK})`.execute(
          db,
        );
      const names = reports.map(({ voter }) => voter);
      const spent = await this.accounts.spending(names, filter.since, run, db);
      const affordable = reports.filter(({ voter, weight }) => weight <= filter.heaviest(spent.get(voter)));
      const capped = await filter.guests?.refusals(db, run, affordable);
      const rows = await this.claim(
        db,
        run,
        open,
        affordable.filter((report) => !capped?.has(report)),
      );
      const counts = new WindowCounts(run);
      const changed = new Map<string, R>();
      const added: R[] = [];
      const admissions = reports.map((report): Admission => {
        if (!affordable.includes(report)) return 'account-spent';
        const refusal = capped?.get(report);
        if (refusal) return refusal;
        const row = rows.get(report.report);
        if (row?.account !== report.voter) return 'account-answered';
        const [isNew, from] = [row.revision === NO_REVISION, row.window_number];
        const isFinal = !isNew && (row.kept.length === 0 || (from !== open && from !== closed));
        if (isFinal) return row.revision >= report.revision ? 'duplicate' : 'round-closed';
        if (row.weight !== report.weight) return 'bad-revision';
        if (row.revision >= report.revision) return 'duplicate';
        const staysPut = report.staysPut || this.engine.now() >= (row.moves_until ?? Infinity);
        const to = !isNew && staysPut ? from : open;
        const kept = destination.take(report, { from, to }, isNew ? undefined : row.kept);
        if (!kept) return 'bad-revision';
        if (isNew) added.push(report);
        else counts.add(from, -row.weight);
        counts.add(to, row.weight);
        Object.assign(row, { kept, revision: report.revision, window_number: to });
        changed.set(report.report, report);
        return 'accepted';
      });
      if (changed.size === 0) return admissions;
      await db
        .insertInto('live_reports')
        .values([...rows.values()].filter(({ report }) => changed.has(report)))
        .onConflict((conflict) =>
          conflict.columns(['run', 'report']).doUpdateSet((eb) => ({
            revision: eb.ref('excluded.revision'),
            kept: eb.ref('excluded.kept'),
            window_number: eb.ref('excluded.window_number'),
          })),
        )
        .execute();
      const charges = [...changed.values()].map(({ voter, weight, report, revision }) => ({
        account: voter,
        report,
        revision,
        ...filter.costOf(weight),
      }));
      const at = this.engine.now();
      await this.accounts.charge(db, run, at, charges);
      await filter.guests?.count(db, added);
      await destination.store(db);
      await counts.store(db);
      const peaks = charges.map(({ account, rho, pure }) => {
        const before = spent.get(account) ?? { rho: 0, pure: 0 };
        return { at, rho: before.rho + rho, pure: before.pure + pure };
      });
      // Last, since every replica writes the same row.
      await this.peaks.note(db, peaks);
      return admissions;
    });
  }

  /** In a round without windows, ends revisions of the reports that it holds now, by forgetting what a revision is checked against. */
  makeFinal(run: number): Promise<void> {
    return this.eachPage(run, async (page) => {
      const reports = page.filter(({ keptBytes }) => keptBytes > 0).map(({ report }) => report);
      if (reports.length === 0) return;
      await this.engine.db.transaction().execute(async (db) => {
        // Groups lock these rows in an order of their own.
        await lockRun(this.engine, db, run);
        await db
          .updateTable('live_reports')
          .set({ kept: NOTHING })
          .where('run', '=', run)
          .where('report', 'in', reports)
          .execute();
      });
    });
  }

  /** The reports stop counting. Their rows stay, so that their accounts cannot answer again. */
  async drop(db: Database, run: number, reports: string[]): Promise<void> {
    if (reports.length === 0) return;
    const counts = new WindowCounts(run);
    for (const row of await this.lock(db, run, reports)) counts.add(row.window_number, -row.weight);
    await counts.store(db);
    await db
      .updateTable('live_reports')
      .set({ weight: 0 })
      .where('run', '=', run)
      .where('report', 'in', reports)
      .execute();
  }

  async totals(run: number): Promise<LiveTotals> {
    const { reports, weight } = await roundCounts(this.engine.db, run);
    return { reports, weight: weight / FULL_WEIGHT };
  }

  /** Of the reports that can no longer be revised. */
  async finalTotals(run: number): Promise<LiveTotals> {
    const totals = { reports: 0, weight: 0 };
    await this.eachPage(run, (page) => {
      for (const { weight } of page.filter((row) => row.keptBytes === 0 && row.weight > 0)) {
        totals.reports++;
        totals.weight += weight / FULL_WEIGHT;
      }
    });
    return totals;
  }

  async has(run: number, column: 'account' | 'report', value: string, revision = 0): Promise<boolean> {
    const row = this.engine.db.selectFrom('live_reports').select('run').where('run', '=', run);
    return (await row.where(column, '=', value).where('revision', '>=', revision).executeTakeFirst()) !== undefined;
  }

  private eachPage(
    run: number,
    visit: (page: { report: string; weight: number; keptBytes: number }[]) => void | Promise<void>,
  ): Promise<void> {
    let last = '';
    return inSteps(async () => {
      const page = await this.engine.db
        .selectFrom('live_reports')
        .select((eb) => ['report', 'weight', eb.fn<number>('length', ['kept']).as('keptBytes')])
        .where('run', '=', run)
        .where('report', '>', last)
        .orderBy('report')
        .limit(REPORTS_A_PAGE)
        .execute();
      await visit(page);
      last = page.at(-1)?.report ?? last;
      return page.length === REPORTS_A_PAGE;
    }, Infinity);
  }

  /** Gives each new report a row unless its account has one, and locks the rows. All replicas go in one order. */
  private async claim(db: Database, run: number, window: number, reports: LiveReport[]): Promise<Map<string, Row>> {
    if (reports.length === 0) return new Map();
    const places = reports
      .map(({ report, voter, weight, movesUntil }) => ({
        run,
        report,
        account: voter,
        weight,
        revision: NO_REVISION,
        kept: NOTHING,
        window_number: window,
        moves_until: movesUntil ?? null,
      }))
      .sort((a, b) => Number(a.account > b.account) - Number(a.account < b.account));
    await db
      .insertInto('live_reports')
      .values(places)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    const rows = await this.lock(
      db,
      run,
      places.map(({ report }) => report),
    );
    return new Map(rows.map((row) => [row.report, row]));
  }

  private lock(db: Database, run: number, reports: string[]): Promise<Row[]> {
    const rows = db.selectFrom('live_reports').selectAll().where('run', '=', run).where('report', 'in', reports);
    return (this.engine.kind === 'postgres' ? rows.orderBy('account').forUpdate() : rows).execute();
  }
}
