import { InputError } from '@hushrec/shared/errors';
import { offerPlan } from '../split/offer.js';
import type { Store } from '../store/store.js';
import { type Board, isUnderWay } from './board.js';
import { periodStart } from './budget.js';
import type { Kinds } from './kinds.js';
import type { Listing } from './listing.js';
import { isHelperRefusal } from './refusal.js';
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

  constructor(
    private readonly store: Store,
    private readonly board: Board,
    readonly training: Training,
    private readonly kinds: Kinds,
    readonly listing: Listing,
  ) {}

  /** Does whatever is due. */
  async tick(): Promise<void> {
    const { deployment } = this.kinds;
    let lateFailure: Error | undefined;
    try {
      // A late window that waits for the helper must not keep the next round from opening.
      await this.kinds.advanceLate(await this.board.refresh()).catch((error) => (lateFailure = error));
      const wasUnderWay = isUnderWay(this.board.current);
      if (wasUnderWay) this.objection = await this.advanceRound();
      if (wasUnderWay && (!deployment.isContinuous || isUnderWay(this.board.current))) return;
      const now = this.store.engine.now();
      if (now < this.retryAt) return;
      this.objection = deployment.isRunDue(this.board.current)
        ? await this.startRun(this.board.current.run + 1)
        : undefined;
      this.retryAt = this.objection ? now + RETRY_MILLISECONDS : 0;
    } catch (error) {
      this.objection = cannotAdvance(error as Error);
    } finally {
      if (lateFailure) this.objection ??= cannotAdvance(lateFailure);
      this.objectedAt = this.objection ? (this.objectedAt ?? this.store.engine.now()) : undefined;
    }
  }

  /** Starts the run with this number, or says why it cannot. The one before it must have ended. */
  async startRun(run: number): Promise<string | undefined> {
    try {
      const before = await this.store.runs.state();
      const { plan, start, listed } = await this.kinds.deployment.draft(before);
      const { helper } = this.training;
      await start(run, plan.trust === 'split' && helper ? await offerPlan(helper.api, plan, before) : plan);
      if (listed) this.listing.dealtWith(listed.items, listed.model);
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
    const kind = this.kinds.round(current.plan);
    return current.phase === 'closing' ? kind.close(current).then(() => undefined) : kind.advance(current);
  }
}

function cannotAdvance({ message, code }: NodeJS.ErrnoException): string {
  return `Training cannot advance. ${message || code}`;
}
