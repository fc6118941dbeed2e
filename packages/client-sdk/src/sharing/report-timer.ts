import { isPageHidden } from '../page.js';
import type { ContributorParts } from './contributor.js';
import type { Charge } from './ledger.js';
import type { Held } from './live-draft.js';
import type { PageTicket } from './page-ticket.js';

/** A report that can be revised leaves this soon after a sync, in case the page is killed or the round closes. */
const AFTER_SYNC_MILLISECONDS = 15_000;
/** A `local` report waits this far into the visit. Revisions keep any other waiting at the server for as long. */
const WAITING_MILLISECONDS = 1_800_000;
/** Whatever the plan says, the clock adds no revision sooner than this after the last. */
const LEAST_GAP_MILLISECONDS = 60_000;
/** With jitter, syncs are up to this many intervals apart. */
const LONGEST_INTERVALS = 1.5;
/** A token is replaced at this age, which is a third of its usual life. */
export const TOKEN_MILLISECONDS = 300_000;

/** Says when an open page's report is due. It reads the clock and the plan, and never the history. */
export class ReportTimer {
  private timer?: ReturnType<typeof setTimeout>;
  private dueAt = Infinity;
  /** Counts the calls of `stop`. */
  private stops = 0;
  private intervalSeconds = 0;

  constructor(
    private readonly visit: PageTicket,
    private readonly parts: ContributorParts,
  ) {}

  /** To be called after each background sync that leaves the page with a ticket. */
  start(intervalSeconds: number, send: () => void, sync: () => void): void {
    const { held, isLocal } = this.visit;
    this.intervalSeconds = intervalSeconds;
    if (!held) return;
    if (isLocal) {
      const left = held.visitStartedAt + WAITING_MILLISECONDS - this.parts.platform.now();
      // The page may close at any moment, so syncs keep its token and ticket fresh, however long the interval is.
      return left > 0 ? this.set(Math.min(left, TOKEN_MILLISECONDS), sync) : this.set(0, send);
    }
    const revise = (): void => {
      send();
      const { stops } = this;
      // Work on the history may have held this timer up, and the next must not inherit that delay.
      void this.parts.timetable.whenFree(() => {
        const gap = this.visit.held && this.gapAfterRevision(this.visit.held, intervalSeconds);
        if (gap && stops === this.stops && !isPageHidden()) this.setSooner(gap, revise);
      });
    };
    const { outbox, now } = this.parts.platform;
    const untilDue = outbox ? this.revisionDueAt(held, held.charge) - now() : 0;
    this.setSooner(Math.max(Math.min(intervalSeconds * 500, AFTER_SYNC_MILLISECONDS), untilDue), revise);
  }

  /** Where every page starts a worker, a visit's pages revise together no more often than one open page would. */
  revisionDueAt({ status }: Held, { openedAt = 0, revision, status: delivery }: Charge): number {
    if (revision === undefined || delivery === 'refused') return 0;
    // A revision's number is the ticket's age.
    return openedAt + revision + Math.min(keepingOpen(status), 1000 * this.intervalSeconds);
  }

  stop(): void {
    if (this.timer !== undefined) clearTimeout(this.timer);
    [this.timer, this.dueAt] = [undefined, Infinity];
    this.stops++;
  }

  /** The server counts a report that has gone quiet. This is when to revise it, unless the syncs are enough. */
  private gapAfterRevision({ status, charge }: Held, intervalSeconds: number): number | undefined {
    const quiet = 1000 * (status.plan.windows?.quietSeconds ?? 0);
    const gap = keepingOpen(status);
    const left = (charge.openedAt ?? 0) + WAITING_MILLISECONDS - this.parts.platform.now();
    const syncsAreEnough = quiet > 1000 * LONGEST_INTERVALS * intervalSeconds;
    return quiet > 0 && !syncsAreEnough && Math.max(quiet, gap) < left ? gap : undefined;
  }

  private setSooner(delay: number, act: () => void): void {
    if (this.parts.platform.now() + delay < this.dueAt) this.set(delay, act);
  }

  private set(delay: number, act: () => void): void {
    this.stop();
    this.dueAt = this.parts.platform.now() + delay;
    this.timer = setTimeout(() => {
      this.stop();
      act();
    }, delay);
  }
}

/** Revisions that are this far apart keep a report from going quiet. */
function keepingOpen({ plan }: Held['status']): number {
  return Math.max(LEAST_GAP_MILLISECONDS, (2000 * (plan.windows?.quietSeconds ?? 0)) / 3);
}
