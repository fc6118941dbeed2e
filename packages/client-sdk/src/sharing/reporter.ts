import type { SyncResult } from '../api.js';
import { isPageHidden, watchPage } from '../page.js';
import type { SignedStatus } from './server-trust.js';
import type { SendingHooks, Standby } from './standby.js';
import type { Visit } from './visit.js';

export interface ReporterHooks extends SendingHooks {
  /** The page may be closing. It is called after any report has left. */
  onLeave(): void;
  /** The page is back from the browser's cache, and what it holds in memory may be stale. */
  onRestore(): void;
  /** Brings the next background sync forward. */
  wake(this: void): void;
}

/** Decides when a live report leaves: by the clock and the page's life cycle, never by what the user does. */
export class Reporter {
  private readonly unwatch: () => void;

  constructor(
    private readonly visit: Visit,
    private readonly hooks: ReporterHooks,
  ) {
    const leave = (): void => {
      this.leave();
      hooks.onLeave();
    };
    const restore = (): void => {
      visit.handOn();
      hooks.onRestore();
    };
    this.unwatch = watchPage({ leave, resume: hooks.wake, restore });
  }

  /** For a sync that the app asked for or, with the background's interval, for a report that is owed. */
  async reportNow(
    status: SignedStatus,
    signal?: AbortSignal,
    intervalSeconds?: number,
  ): Promise<SyncResult['outcome']> {
    return (await this.visit.begin(status, signal, intervalSeconds)) ?? this.visit.send(false, signal);
  }

  /** For a background sync. The report leaves with the page, or else by the clock. */
  async reportLater(
    status: SignedStatus,
    intervalSeconds: number,
    signal?: AbortSignal,
  ): Promise<SyncResult['outcome']> {
    const { visit } = this;
    if (visit.isOwed) {
      const outcome = await this.reportNow(status, signal, intervalSeconds);
      visit.isOwed = false;
      return outcome;
    }
    // A tab in the background is no visit.
    if (isPageHidden()) return 'not-asked';
    const reason = await visit.begin(status, signal, intervalSeconds);
    if (reason || signal?.aborted) return reason ?? 'not-asked';
    // A page that was hidden meanwhile will give no more notice.
    if (isPageHidden()) this.leave();
    else {
      visit.answer?.timer.start(intervalSeconds, () => this.send(false), this.hooks.wake);
      visit.answer?.standby?.start(this.hooks);
    }
    return 'not-asked';
  }

  /** The visit is over, or may be. */
  leave(): void {
    const standby = this.visit.answer?.standby;
    if (standby) return void this.leaveToPage(standby).catch(() => {});
    // A `local` report cannot be revised, so it is left to the site's next page.
    const waits = this.visit.isLocal && this.visit.answer?.nextPage?.isOwn;
    const isOffline = globalThis.navigator?.onLine === false;
    if (this.visit.isHeld && !isOffline && !waits) return this.send(true);
    this.pause();
    this.visit.isOwed ||= isOffline && this.visit.isHeld;
    this.visit.handOn();
  }

  close(): void {
    this.pause();
    this.visit.answer?.standby?.pause();
    this.unwatch();
    this.visit.answer?.nextPage?.close();
  }

  /** A worker's page sends what was prepared. If it had nothing, or was offline, other tabs may have the ticket. */
  private async leaveToPage(standby: Standby): Promise<void> {
    const { visit } = this;
    standby.pause();
    this.pause();
    visit.isOwed ||= globalThis.navigator?.onLine === false && visit.isHeld;
    await standby.recall(false);
    if (isPageHidden() && visit.holder) visit.handOn();
  }

  private pause(): void {
    this.visit.answer?.timer.stop();
  }

  private send(isClosing: boolean): void {
    this.pause();
    if (!this.visit.isHeld) return;
    const { visit, hooks } = this;
    const sending = isClosing ? visit.send(true) : hooks.inTurn(() => visit.confirm().then(() => visit.send()));
    sending.then(
      () => hooks.onSent(),
      (error) => hooks.onSent(error),
    );
  }
}
