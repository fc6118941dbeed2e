import type { HushrecError } from '../errors.js';
import { isPageHidden } from '../page.js';
import type { Contributor, ContributorParts } from './contributor.js';
import type { Departure } from './departure.js';
import { chargeFor, generationOf } from './ledger.js';
import type { Held, LiveDraft } from './live-draft.js';
import type { Outbox } from './outbox.js';
import type { PageTicket } from './page-ticket.js';
import type { ReportTimer } from './report-timer.js';

/** Under `split` and `local` a report is prepared after each sync, and then after gaps that double up to the last. */
const GAP_MILLISECONDS = { first: 2000, last: 30_000 };
/** Changes that come together lead to one report. */
const AFTER_CHANGE_MILLISECONDS = 30;

export interface SendingHooks {
  /** Runs the work when no sync is under way, so that neither delays the other's requests. */
  inTurn<T>(work: () => Promise<T>): Promise<T>;
  /** A report that nobody was waiting for has arrived, or failed. */
  onSent(error?: HushrecError): void;
}

/** The steps of a report that `LiveAnswer` lends. */
interface Answer {
  timer: ReportTimer;
  whenDrafted(act: (held: Held, draft: LiveDraft) => void, signal?: AbortSignal, dueAt?: number): Promise<unknown>;
  reasonNotToSend(held: Held): unknown;
  sealed(draft: LiveDraft): { report: Uint8Array; departure: Departure };
  settleStarted(held: Held, report: Uint8Array, departure: Departure, response: Promise<Response>): Promise<unknown>;
}

interface Offer {
  held: Held;
  draft: LiveDraft;
  erasures: number;
  generation: number;
}

/**
 * Keeps a report ready in the page's outbox, so that a closing page does no work. Under `split` and `local` it is made
 * by the clock alone, in the same windows as any other. At most one of those that are made leaves.
 */
export class Standby {
  /** The page's name in the ticket while it has a report. Until that is recalled, the ticket counts as used. */
  lentHolder?: string;
  /** What the page holds, and the same until a newer report is made or one leaves. */
  private offered?: Offer;
  private latest?: Offer;
  private hooks?: SendingHooks;
  private timer?: ReturnType<typeof setTimeout>;
  private changeTimer?: ReturnType<typeof setTimeout>;
  /** Counts the calls of `pause`. */
  private pauses = 0;

  constructor(
    readonly outbox: Outbox,
    private readonly answer: Answer,
    private readonly visit: PageTicket,
    private readonly parts: ContributorParts,
    private readonly contributor: Contributor,
  ) {}

  /** To be called after each background sync that leaves the page with a ticket. */
  start(hooks: SendingHooks): void {
    this.pause();
    this.hooks = hooks;
    const { pauses } = this;
    const { home, platform } = this.parts;
    // An app's own ranking may hold a report up. Neither its revision's number nor the next one's time may show that.
    const tick = async (dueAt: number, gap: number): Promise<void> => {
      await this.prepare(hooks, dueAt);
      const next = (): unknown => tick(dueAt + gap, Math.min(2 * gap, GAP_MILLISECONDS.last));
      if (home.isPadded && pauses === this.pauses) this.timer = setTimeout(next, dueAt + gap - platform.now());
    };
    void tick(platform.now(), GAP_MILLISECONDS.first);
  }

  pause(): void {
    this.pauses++;
    this.hooks = undefined;
    clearTimeout(this.timer);
  }

  /** The history, consent or the ledger may have changed. */
  changed(): void {
    const { offered, latest, hooks, contributor } = this;
    const { erasures } = contributor.ledger;
    const isStale = latest && (latest.erasures !== erasures || latest.generation !== generationOf(contributor.ledger));
    if (offered && (isStale || !contributor.hasConsent)) this.recall(false).catch(() => {});
    // Under `central` the server reads the report itself, so its time has nothing left to hide.
    if (!hooks || (this.parts.home.isPadded && !isStale)) return;
    clearTimeout(this.changeTimer);
    // Sealing a stale draft again gives the empty answer under the same header, so an erasure does not show.
    const renew = (): unknown =>
      isStale && this.parts.home.isPadded
        ? hooks
            .inTurn(async () => this.latest === latest && this.offer(latest.held, latest.draft, hooks))
            .catch(() => {})
        : this.prepare(hooks);
    this.changeTimer = setTimeout(renew, AFTER_CHANGE_MILLISECONDS);
  }

  /** Anything that may send or refund comes after this. */
  async recall(isTicketToo: boolean): Promise<void> {
    const { offered, visit } = this;
    if (isTicketToo) this.latest = undefined;
    await this.outbox.recall(isTicketToo);
    // A newer report has gone to the page meanwhile.
    if (this.offered !== offered) return this.offered && this.recall(isTicketToo);
    if (this.lentHolder !== undefined && visit.claim?.holder === this.lentHolder) visit.holder = this.lentHolder;
    this.offered = this.lentHolder = undefined;
  }

  /** A report that cannot be prepared is only missing when the page closes, and its events go into the next. */
  private prepare(hooks: SendingHooks, dueAt?: number): Promise<void> {
    const work = async (): Promise<void> => {
      if (this.hooks !== hooks || isPageHidden()) return;
      await this.answer.whenDrafted((held, draft) => this.offer(held, draft, hooks), undefined, dueAt);
    };
    return hooks.inTurn(work).catch(() => {});
  }

  private offer(held: Held, draft: LiveDraft, hooks: SendingHooks): void {
    const { visit, answer, contributor } = this;
    if (answer.reasonNotToSend(held)) return;
    const { report, departure } = answer.sealed(draft);
    const charge = chargeFor(contributor.ledger, held.status, 0) ?? held.charge;
    const { erasures } = contributor.ledger;
    this.offered = this.latest = { held, draft, erasures, generation: generationOf(contributor.ledger) };
    [this.lentHolder, visit.holder] = [visit.holder ?? this.lentHolder, undefined];
    const prepared = {
      url: `${this.parts.remote.url}/v1/reports`,
      headers: held.headers,
      body: report,
      until: held.until,
      waitsUntil: visit.isLocal ? Infinity : answer.timer.revisionDueAt(held, charge),
      departure: visit.slot.noteOf(departure),
      contents: contributor.log.noteOf(held.charge, draft.logged()),
    };
    this.outbox.hold(prepared, (response) => {
      this.lentHolder = visit.holder = this.latest = undefined;
      contributor.wasLate = draft.logged().late;
      answer.settleStarted(held, report, departure, response).then(
        () => hooks.onSent(),
        (error) => hooks.onSent(error),
      );
    });
  }
}
