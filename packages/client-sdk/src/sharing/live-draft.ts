import { concat, fromHex, toBase64 } from '@hushrec/shared/encoding';
import { type LivePublished, orderOf } from '@hushrec/shared/parameters';
import type { Contribution, Random, Shares } from '@hushrec/shared/privacy';
import { type ReportHeader, sealReport } from '@hushrec/shared/protocol';
import { contributeLive, unaskedQueries } from '@hushrec/shared/queries';
import type { HistoryEntry } from '../api.js';
import { timedEventsOf } from '../events.js';
import { eventWeightsOf } from '../models.js';
import type { Stage } from '../timetable.js';
import { CLOCK_SLACK } from './clock-steps.js';
import { termsOf } from './consent.js';
import type { Contributor, ContributorParts } from './contributor.js';
import type { Departure } from './departure.js';
import { type Charge, generationOf, type Ticket } from './ledger.js';
import type { Prover } from './prover.js';
import type { Logged } from './sent-log.js';
import type { SignedStatus } from './server-trust.js';
import { shelfEventsOf } from './shelf-events.js';
import { TimedDraft } from './timed-draft.js';

/** Everything that sending needs, in memory, since a closing page can wait for nothing. */
export interface Held {
  status: SignedStatus;
  published: LivePublished;
  headers: Record<string, string>;
  charge: Charge;
  ticket: Ticket;
  /** The last moment at which the page may use the ticket. */
  until: number;
  /** When the token in `headers` was asked for. */
  signedInAt: number;
  visitStartedAt: number;
  holder: string;
  random: Random;
  prover?: Prover;
}

/** One report under a ticket. Its header is fixed here, before the history is read. */
export class LiveDraft {
  private readonly draft: TimedDraft;
  private readonly header: Required<ReportHeader>;
  private readonly now: number;
  private readonly erasures: number;
  private readonly generation: number;
  private until: number;
  private shares?: Shares;

  constructor(
    private readonly held: Held,
    private readonly parts: ContributorParts,
    private readonly contributor: Contributor,
    /** When the clock said that the report was due, if not now. */
    dueAt?: number,
  ) {
    const { status, published, charge, ticket, random } = held;
    const now = (this.now = this.until = parts.platform.now());
    this.erasures = contributor.ledger.erasures;
    this.generation = generationOf(contributor.ledger);
    // By the clock, so that pages need not agree on a count.
    const next = Math.max(ticket.revision + 1, Math.floor((dueAt ?? now) - (charge.openedAt ?? now)));
    const revision = charge.trust === 'local' ? 0 : (ticket.revision = next);
    const reportId = fromHex(ticket.report);
    this.header = { planId: status.planId, round: 0, reportId, live: { weight: ticket.weight, revision } };
    const { numbers } = orderOf(published);
    const itemAt = (rank: number): string => published.catalogue.id(numbers[rank] ?? numbers.length);
    this.draft = new TimedDraft(
      { plan: status.plan, round: 0, parts: published, itemAt, reportId, weight: ticket.weight },
      random,
    );
  }

  stages(isClosing: boolean): Stage[] {
    // A closing page writes its note at once, which takes a time that depends on the contents.
    return this.draft.stages(
      isClosing,
      () => this.answer(isClosing),
      () => isClosing && this.note(true),
    );
  }

  /** Enters the contents in the user's record. */
  note(isClosing = false): void {
    this.contributor.wasLate = this.draft.isLate;
    this.contributor.log.note(this.held.charge, this.logged(), isClosing);
  }

  logged(): Logged & { late: boolean } {
    const { contents, isLate } = this.draft;
    return { revision: this.header.live.revision, erasures: this.erasures, contents, late: isLate };
  }

  /** On an open page, ahead of `seal`, which would otherwise hold the page for the proof. */
  async prove(): Promise<void> {
    this.shares = await this.held.prover?.shares(this.header, this.draft.payload);
  }

  seal(): { report: Uint8Array; departure: Departure } {
    const { draft, header } = this;
    const { status, charge, ticket, holder, random, prover } = this.held;
    const { erasures } = this.contributor.ledger;
    const generation = generationOf(this.contributor.ledger);
    // A draft from before an erasure, or from before earlier events were ruled out, never leaves.
    if (erasures !== this.erasures || generation !== this.generation) {
      draft.discard();
      this.shares = undefined;
    }
    const report = sealReport(
      status.plan,
      header,
      concat(fromHex(ticket.key), draft.payload),
      { leader: status.sealingKey, helper: charge.helperKey },
      random,
      this.parts.platform.primitives,
      this.shares ?? prover?.sharesNow(header, draft.payload),
    );
    // Events that a late draft left out are still new to the next round.
    const until = draft.isEmpty ? ticket.since : this.until;
    const bytes = charge.trust === 'local' ? toBase64(report) : undefined;
    return {
      report,
      departure: {
        report: ticket.report,
        holder,
        sent: { revision: header.live.revision, until, erasures, generation, bytes },
      },
    };
  }

  private answer(isClosing: boolean): Contribution[] | undefined {
    const { status, published, ticket } = this.held;
    if (isClosing) this.parts.history.saveWaiting();
    const entries = this.contributor.sharedHistory();
    if (!entries) return undefined;
    const onShelves = this.parts.history.sharedShelfLog(termsOf(this.contributor.ledger));
    this.until = Math.max(reportedUntil(entries, this.now), reportedUntil(onShelves, this.now));
    const events = timedEventsOf(entries, published, eventWeightsOf(this.parts), this.now, ticket.since);
    events.shelves = shelfEventsOf(onShelves, ticket.since);
    const { trust, rounds } = status.plan;
    const unasked = unaskedQueries(published.live, trust, rounds[0], this.header.reportId);
    return contributeLive(published, rounds[0].queries, events, unasked);
  }
}

/** The time up to which a report of these entries speaks. Events within one millisecond are dated ahead of the clock. */
export function reportedUntil(entries: HistoryEntry[], now: number): number {
  return Math.min(Math.max(now, entries[entries.length - 1]?.time ?? 0), now + CLOCK_SLACK);
}
