import { isListed } from '@hushrec/shared/catalogue';
import { total } from '@hushrec/shared/math';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { isLive, READS_MANIFESTS } from '@hushrec/shared/protocol';
import { newQueue } from '@hushrec/shared/queue';
import type { BackgroundOptions, SyncResult } from './api.js';
import { type Background, syncInBackground } from './background.js';
import { asError, type HushrecError } from './errors.js';
import { demand, isPositive } from './input.js';
import { loadDrafting } from './sharing/load-drafting.js';
import { Reporter } from './sharing/reporter.js';
import { readStatus, type SignedStatus } from './sharing/server-trust.js';
import type { State } from './state.js';
import * as windows from './sharing/windows.js';

export const MAX_STATUS_BYTES = 2 ** 18;

/** What a sync does with a live round. */
export type OnLiveRound = (status: SignedStatus) => Promise<SyncResult['outcome']>;

/** Fetches the status and the model and has the open round answered: once, or in the background. */
export class Syncer {
  /** Work on the history that follows a request. It has its own queue, so that no request waits for it. */
  readonly tidyInTurn = newQueue();
  private readonly syncInTurn = newQueue();
  private readonly reporter: Reporter;
  private background?: Background;
  /** When the latest plan was made, by the server's clock. */
  private plannedAt = Infinity;

  constructor(private readonly state: State) {
    const { history, timetable } = state.parts;
    this.reporter = new Reporter(state.visit, {
      onLeave: () => history.saveWaiting(),
      onRestore: () => {
        // A report that was about to leave must first meet any withdrawal or erasure that the page has missed.
        timetable.waitFor(state.contributor.load());
        void timetable.during(windows.OPENING + this.rankingWindow, () => state.load());
      },
      wake: () => this.wake(),
      inTurn: this.syncInTurn,
      onSent: (error) => {
        if (state.isClosed) return;
        void timetable.hold(this.rankingWindow);
        void this.tidyInTurn(() => state.contributor.saveLog());
        state.error = error;
        state.publish(() => true);
        // The round may have closed.
        if (error) this.wake();
      },
    });
    if (state.parts.platform.outbox) state.listeners.add(() => state.visit.answer?.standby?.changed());
  }

  sync(signal?: AbortSignal): Promise<SyncResult> {
    return this.syncWith((status) => this.reporter.reportNow(status, signal), signal);
  }

  syncWith(onLiveRound: OnLiveRound, signal?: AbortSignal): Promise<SyncResult> {
    const { state } = this;
    const { models, catalogues, history, timetable } = state.parts;
    const digests = (): string => `${models.current?.digest} ${catalogues.current?.digest}`;
    return this.syncInTurn(async () => {
      const before = digests();
      const result = await this.exchange(onLiveRound, signal).catch((cause) => ({
        outcome: 'failed' as const,
        error: asError(cause, 'bad-plan', 'The device could not make a report for this round.'),
      }));
      const trouble = await this.tidy();
      const error = (state.error = result.error ?? trouble ?? history.damage);
      // Only in the background: an app that calls sync() itself sets the pace.
      if (this.background) void timetable.hold(this.rankingWindow);
      state.publish();
      const late = result.outcome === 'contributed' && state.contributor.wasLate;
      return {
        outcome: result.outcome,
        modelUpdated: digests() !== before,
        ...(error && { error }),
        ...(late && { late }),
      };
    });
  }

  start({ intervalSeconds = 300, signal, socket = true }: BackgroundOptions = {}): () => void {
    const isValid = isPositive(intervalSeconds) && intervalSeconds <= 1e6;
    demand(isValid, 'intervalSeconds', 'a number above 0 and at most 1000000', intervalSeconds);
    this.background?.stop();
    if (this.state.isClosed || signal?.aborted) return () => {};
    const { remote, timetable } = this.state.parts;
    const background = (this.background = syncInBackground(
      socket ? remote.url : undefined,
      intervalSeconds,
      timetable,
      (own) => this.syncWith((status) => this.reporter.reportLater(status, intervalSeconds, own), own),
    ));
    const stop = (): void => {
      if (this.background === background) this.stop();
    };
    signal?.addEventListener('abort', stop);
    return stop;
  }

  wake(): void {
    this.background?.wake();
  }

  /** Resolves behind whatever is still being stored. */
  close(): Promise<void> {
    const { remote, timetable, history } = this.state.parts;
    this.stop();
    this.reporter.close();
    remote.close();
    timetable.close();
    return this.syncInTurn(() => this.tidyInTurn(() => this.state.contributor.saveLog().then(() => history.idle())));
  }

  private get rankingWindow(): number {
    const { models, catalogues } = this.state.parts;
    return windows.ranking(models.known?.parts, catalogues.known?.parts) + this.state.cacheWindow;
  }

  /** That ends the visit, so its live report leaves. */
  private stop(): void {
    if (!this.background) return;
    this.background.stop();
    this.background = undefined;
    this.reporter.leave();
    this.state.visit.handOn();
  }

  private async exchange(onLiveRound: OnLiveRound, signal?: AbortSignal): Promise<Omit<SyncResult, 'modelUpdated'>> {
    const { parts, contributor } = this.state;
    this.state.demandOpen();
    const bytes = await parts.remote.get('/v1/round', MAX_STATUS_BYTES, 'bad-plan', signal, READS_MANIFESTS.accept);
    const status = readStatus(bytes, parts.platform.primitives);
    await contributor.trust(status);
    this.plannedAt = status.plan.createdAt;
    // First, since it has the event types. Without it the device still recommends and answers.
    const listing = status.catalogue
      ? parts.catalogues.adopt(status.catalogue, status, signal)
      : parts.catalogues.drop();
    const trouble = await listing.catch((cause: HushrecError) => cause);
    const error = (await parts.models.adopt(status.model, status, signal)) ?? (trouble || undefined);
    const outcome = await (isLive(status.plan)
      ? onLiveRound(status)
      : (contributor.reasonNotToReport(status) ??
        (await loadDrafting()).answerScheduled(status, parts, contributor, signal)));
    return { outcome, error };
  }

  /** The part of a sync whose time or success depends on the history. It comes after the last request, in one window. */
  private async tidy(): Promise<HushrecError | undefined> {
    const { state } = this;
    if (state.isClosed) return undefined;
    const { history, models, catalogues, timetable, platform } = state.parts;
    const lateWrites = [models, catalogues].map((kept) => kept.takeLateWrite());
    const milliseconds = total(lateWrites.map((write) => write?.[0] ?? 0));
    let [trouble, isLate]: [HushrecError?, boolean?] = [];
    const note = (error: HushrecError): void => void (trouble = error);
    await timetable.during(windows.STORING + milliseconds, () =>
      this.tidyInTurn(async () => {
        await state.contributor.loadHistory().catch(note);
        await state.contributor.saveLog();
        // A clock that is behind the server's plan is the wrong one, and the history's times are right.
        if (platform.now() > this.plannedAt - DAY_MILLISECONDS) await history.correctTimes().catch(() => {});
        const live = models.current?.published;
        if (live) await history.dropStale((item) => isListed(live.catalogue, item)).catch(() => {});
        for (const write of lateWrites) await write?.[1]().catch(note);
        if (!isLate) return;
        state.error ??= trouble ?? history.damage;
        state.announce();
      }),
    );
    isLate = true;
    return trouble;
  }
}
