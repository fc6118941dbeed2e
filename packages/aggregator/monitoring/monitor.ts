import { total } from '@hushrec/shared/math';
import { DAY_MILLISECONDS, FULL_WEIGHT } from '@hushrec/shared/privacy';
import type { Aggregator } from '../aggregator.js';
import { type Current, isUnderWay } from '../rounds/board.js';
import { HELPER_REFUSED } from '../rounds/refusal.js';
import type { GuestRefusal } from '../store/guest-caps.js';
import { HOUR_MILLISECONDS } from '../store/refusals.js';
import { qualityAfter } from './bands.js';
import type { Health } from './health-schema.js';
import { problemsOf } from './problems.js';
import { type RoundSummary, SUMMARY_VERSION } from './summary.js';

/** About as many points as a plot has room for. */
const ROUNDS_SHOWN = 200;

/** Gathers what the dashboard plots and the metrics export. It reads no report and charges nothing. */
export class Monitor {
  private phaseSince: number;
  /** Released rounds never change, so they are read again only when the round or its phase has. */
  private released?: Promise<Health['rounds']>;

  constructor(private readonly aggregator: Aggregator) {
    const { store, board } = aggregator;
    this.phaseSince = store.engine.now();
    board.on('change', (current, before) => {
      if (before && placeOf(before) === placeOf(current)) return;
      this.phaseSince = store.engine.now();
      this.released = undefined;
    });
  }

  async health(): Promise<Health> {
    const { store, board, kinds, coordinator, refusals } = this.aggregator;
    const current = await board.refresh();
    const { plan, run, round, phase } = current;
    const { date, noticed } = store.clock;
    const { settings } = coordinator.training;
    const [now, openedAt] = [date(), date(current.openedAt)];
    const chargedAt = await store.accounts.latestChargeAt();
    const { open, needs } = isUnderWay(current) ? await kinds.round(plan).health(current, openedAt, now) : {};
    const shown = {
      now,
      rounds: (await this.rounds()).map((each) => ({ ...each, from: date(each.from), to: date(each.to) })),
      open: open && { ...open, latest: await this.latestWindow(current) },
      lastReportAt: chargedAt && date(chargedAt),
      refusals: (await refusals.hourly()).map((entry) => ({
        ...entry,
        hour: date(entry.hour + HOUR_MILLISECONDS) - HOUR_MILLISECONDS,
      })),
    };
    const guests = coordinator.training.guests && (await this.guests(shown));
    const [latest, before] = await store.runs.recent(2);
    const ended = open ? before : latest;
    // Other runs are abandoned by the operator's own act.
    const hasFailed = ended?.phase === 'failed' || ended?.note?.startsWith(HELPER_REFUSED);
    const { objection, objectedAt } = coordinator;
    // Between scheduled runs, waiting for the budget is how it should be.
    const isHeldUp = objection && objectedAt !== undefined && (kinds.deployment.isContinuous || needs);
    const problems = problemsOf({
      ...shown,
      guests,
      settings,
      phase,
      phaseSince: date(this.phaseSince),
      clockStep: noticed?.by,
      feed: await coordinator.training.feedProblems?.(),
      openedAt,
      reports: open?.reports ?? (await store.sums.count({ run, round })),
      needs,
      objection: isHeldUp ? { text: objection, since: date(objectedAt) } : undefined,
      failure: hasFailed ? (ended.note ?? '') : undefined,
    });
    return { ...shown, guests, problems };
  }

  private async guests({ now, refusals }: Pick<Health, 'now' | 'refusals'>): Promise<Health['guests']> {
    const days = (await this.aggregator.store.guests.days()).map(({ day, guests, accounts }) => ({
      from: day * DAY_MILLISECONDS,
      guests: guests / FULL_WEIGHT,
      accounts: accounts / FULL_WEIGHT,
    }));
    const since = now - DAY_MILLISECONDS;
    const countOf = (wanted: GuestRefusal): number =>
      total(refusals.map(({ cause, hour, count }) => (cause === wanted && hour > since ? count : 0)));
    return {
      days,
      today: days.find(({ from }) => from > since)?.guests ?? 0,
      turnedAway: { address: countOf('address-spent'), share: countOf('guests-spent') },
    };
  }

  private async latestWindow({ run, quality }: Current): Promise<NonNullable<Health['open']>['latest']> {
    const { ledger, clock } = this.aggregator.store;
    const [entry] = quality ? await ledger.from(run) : [];
    if (!quality || !entry) return undefined;
    const { blend, trending }: RoundSummary = JSON.parse(quality);
    return { to: clock.date(entry.releasedAt), blend, trending };
  }

  private rounds(): Promise<Health['rounds']> {
    return (this.released ??= this.readRounds().catch((error) => {
      this.released = undefined;
      throw error;
    }));
  }

  private async readRounds(): Promise<Health['rounds']> {
    const rows = (await this.aggregator.store.liveRuns.summaries(ROUNDS_SHOWN))
      .map((row) => ({ ...row, summary: JSON.parse(row.summary) as RoundSummary }))
      .filter(({ summary }) => summary.version === SUMMARY_VERSION);
    const summaries = rows.map(({ summary }) => summary);
    return rows.map(({ summary: { reports, weight, blend, trending }, ...when }, i) => ({
      ...when,
      reports,
      weight,
      quality: qualityAfter(summaries.slice(0, i + 1)),
      blend,
      trending,
    }));
  }
}

function placeOf({ run, round, phase }: Current): string {
  return [run, round, phase].join();
}
