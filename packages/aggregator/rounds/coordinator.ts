import { isDeepStrictEqual } from 'node:util';
import { InputError } from '@hushrec/shared/errors';
import { DAY_MILLISECONDS, hasProofs } from '@hushrec/shared/privacy';
import { isLive, liveTaskOf } from '@hushrec/shared/protocol';
import type { LiveTask } from '@hushrec/shared/training';
import type { LiveTotals } from '../store/live-reports.js';
import type { Store } from '../store/store.js';
import { type Board, type Current, isUnderWay } from './board.js';
import { periodStart } from './budget.js';
import type { Closer } from './closer.js';
import { isLiveRoundDue, isScheduledRoundDue } from './closing-rule.js';
import { Listing } from './listing.js';
import { isHelperRefusal } from './refusal.js';
import { startRun } from './start.js';
import type { Training } from './training.js';

/** How long to wait before looking again at a run that could not start. */
const RETRY_MILLISECONDS = 5000;

/** Decides when runs start and rounds close. It holds nothing that is not in the store, so it can be killed at any point. */
export class Coordinator {
  /** What is holding training up, if anything is. */
  objection?: string;
  /** Since when this replica has had one, without a break. */
  objectedAt?: number;
  private retryAt = 0;
  readonly listing: Listing;
  private liveTask?: LiveTask;

  constructor(
    private readonly store: Store,
    private readonly board: Board,
    private readonly closer: Closer,
    readonly training: Training,
    /** The latest run from before this process. */
    private readonly inheritedRun: number,
  ) {
    this.listing = new Listing(store, board, training);
  }

  get isLive(): boolean {
    return this.training.settings.users === undefined;
  }

  /** Does whatever is due. */
  async tick(): Promise<void> {
    try {
      const wasUnderWay = isUnderWay(await this.board.refresh());
      if (wasUnderWay) this.objection = await this.advanceRound();
      // One live round follows another at once, since a visitor who finds none open is lost.
      if (wasUnderWay && (!this.isLive || isUnderWay(this.board.current))) return;
      const now = this.store.engine.now();
      if (now < this.retryAt) return;
      this.objection = this.isRunDue() ? await this.startRun(this.board.current.run + 1) : undefined;
      this.retryAt = this.objection ? now + RETRY_MILLISECONDS : 0;
    } catch (error) {
      this.objection = `Training cannot advance. ${(error as Error).message || (error as NodeJS.ErrnoException).code}`;
    } finally {
      this.objectedAt = this.objection ? (this.objectedAt ?? this.store.engine.now()) : undefined;
    }
  }

  /** Of a scheduled deployment. */
  nextRunDate(): number {
    return this.store.clock.dateAfter(this.board.current.startedAt, this.training.everyDays * DAY_MILLISECONDS);
  }

  private isRunDue(): boolean {
    return this.isLive || this.nextRunDate() <= this.store.clock.date();
  }

  /** Starts the run with this number, or says why it cannot. The one before it must have ended. */
  async startRun(run: number): Promise<string | undefined> {
    try {
      this.listing.startedWith(await startRun(this.store, this.training, run));
    } catch (error) {
      if (error instanceof InputError || isHelperRefusal(error)) return error.message;
      throw error;
    }
    await this.board.refresh();
    await this.store.liveRuns.prune(run, periodStart(this.training.budget, this.store.clock));
    return undefined;
  }

  private async advanceRound(): Promise<string | undefined> {
    const { current } = this.board;
    const { plan, run, round, phase } = current;
    if (phase === 'closing') return this.closer.close({ run, round }).then(() => undefined);
    if (isLive(plan)) return this.advanceLiveRound(current);
    if (this.isLive) return this.abandon(current, 'The deployment went live.');
    // A live report can be revised until its round closes, so only scheduled ones go to the helper before that.
    await this.closer.forward(current);
    const reports = await this.store.sums.count({ run, round });
    const isDue = isScheduledRoundDue(current, this.training.rule, reports, this.store.engine.now() - current.openedAt);
    return isDue ? this.closer.closeIfHelperAgrees(current, reports) : undefined;
  }

  private async advanceLiveRound(current: Current): Promise<string | undefined> {
    const totals = await this.store.liveReports.totals(current.run);
    const isOutdated = this.isOutdated(current);
    // Every device can still answer a round that only lacks proofs, so it ends as soon as that loses no report.
    const endsEarly = isOutdated || this.lacksProofs(current);
    const age = this.store.engine.now() - current.openedAt;
    const isDueWith = (held: LiveTotals): boolean =>
      endsEarly ? held.reports > 0 : isLiveRoundDue(current, this.training.rule, held, age);
    const isDue = isDueWith(totals);
    // An outdated round does not wait for a helper that may be gone for good.
    const closing = isDue ? this.closer.closeIfHelperAgrees(current, totals.reports, isDueWith) : undefined;
    const objection = await closing?.catch((error: Error) => (isOutdated ? error.message : Promise.reject(error)));
    if ((isOutdated && objection) || (endsEarly && !isDue)) return this.abandon(current, 'The settings changed.');
    if (!this.isLive || this.board.current.phase !== 'open') return objection;
    await this.listing.publish();
    return objection;
  }

  /**
   * Whether the round was opened under other settings, which devices may refuse for ever. Only a round from before this
   * process counts, so that replicas with different settings do not end each other's rounds without pause.
   */
  private isOutdated({ plan, run }: Current): boolean {
    if (run > this.inheritedRun) return false;
    const { settings } = this.training;
    const { feedback, scale, noise, reportNoise } = (this.liveTask ??= liveTaskOf(settings));
    const wanted = [undefined, settings.trust, feedback, scale, noise + reportNoise];
    return (
      (Boolean(plan.rounds[0].proof) && !hasProofs(settings)) ||
      !isDeepStrictEqual([settings.users, plan.trust, plan.task.feedback, plan.task.scale, plan.task.noise], wanted)
    );
  }

  private lacksProofs({ plan, run }: Current): boolean {
    return run <= this.inheritedRun && hasProofs(this.training.settings) && !plan.rounds[0].proof;
  }

  private async abandon({ run, round }: Current, note: string): Promise<undefined> {
    await this.store.runs.abandon({ run, round }, note);
    await this.board.refresh();
    return undefined;
  }
}
