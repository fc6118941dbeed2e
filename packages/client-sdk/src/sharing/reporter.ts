import type { SyncResult } from '../api.js';
import type { HushrecError } from '../errors.js';
import { isPageHidden, watchPage } from '../page.js';
import type { SignedStatus } from './server-trust.js';
import type { Visit } from './visit.js';

/** A report that can be revised first leaves this soon, in case the page is killed or the round closes. */
const FIRST_REPORT_MILLISECONDS = 15_000;
/** A `local` report cannot be revised, so it waits until the next sync is near, but not until its token has expired. */
const LOCAL_REPORT_MILLISECONDS = 300_000;

export interface ReporterHooks {
  /** The page may be closing. It is called after any report has left. */
  onLeave(): void;
  /** The page is back from the browser's cache, and what it holds in memory may be stale. */
  onRestore(): void;
  /** Brings the next background sync forward. */
  wake(this: void): void;
  /** Runs the work when no sync is under way, so that neither delays the other's requests. */
  inTurn<T>(work: () => Promise<T>): Promise<T>;
  /** A report that nobody was waiting for has arrived, or failed. */
  onSent(error?: HushrecError): void;
}

/** Decides when a live report leaves: by the clock and the page's life cycle, never by what the user does. */
export class Reporter {
  private timer?: ReturnType<typeof setTimeout>;
  private readonly unwatch: () => void;

  constructor(
    private readonly visit: Visit,
    private readonly hooks: ReporterHooks,
  ) {
    const leave = (staysOnSite: boolean): void => {
      this.leave(staysOnSite);
      hooks.onLeave();
    };
    const restore = (): void => {
      visit.handOn();
      hooks.onRestore();
    };
    this.unwatch = watchPage({ leave, resume: hooks.wake, restore });
  }

  /** For a sync that the app asked for. */
  async reportNow(status: SignedStatus, signal?: AbortSignal): Promise<SyncResult['outcome']> {
    return (await this.visit.begin(status, signal)) ?? this.visit.send(false, signal);
  }

  /** For a background sync. The report leaves with the page, or else before the next sync. */
  async reportLater(
    status: SignedStatus,
    intervalSeconds: number,
    signal?: AbortSignal,
  ): Promise<SyncResult['outcome']> {
    const { visit } = this;
    if (visit.isOwed) {
      const outcome = await this.reportNow(status, signal);
      visit.isOwed = false;
      return outcome;
    }
    // A tab in the background is no visit.
    if (isPageHidden()) return 'not-asked';
    const reason = await visit.begin(status, signal);
    if (reason || signal?.aborted) return reason ?? 'not-asked';
    const delay = Math.min(
      intervalSeconds * 500,
      visit.isLocal ? LOCAL_REPORT_MILLISECONDS : FIRST_REPORT_MILLISECONDS,
    );
    // A page that was hidden meanwhile will give no more notice.
    if (isPageHidden()) this.leave();
    else this.timer ??= setTimeout(() => this.send(false), delay);
    return 'not-asked';
  }

  /** The visit is over, or may be. */
  leave(staysOnSite = false): void {
    const isOffline = globalThis.navigator?.onLine === false;
    if (this.visit.isHeld && !isOffline && !(staysOnSite && this.visit.isLocal)) return this.send(true);
    this.pause();
    this.visit.isOwed ||= isOffline && this.visit.isHeld;
    this.visit.handOn();
  }

  close(): void {
    this.pause();
    this.unwatch();
  }

  private pause(): void {
    if (this.timer !== undefined) clearTimeout(this.timer);
    this.timer = undefined;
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
