import type { Random } from '../../../shared/privacy/random.js';
import { concat, fromHex, toHex } from '../../../shared/protocol/bytes.js';
import { REPORT_ID_BYTES, sealReport } from '../../../shared/protocol/report.js';
import type { SyncResult } from '../api.js';
import type { HushrecError } from '../errors.js';
import { liveEventsOf } from '../events.js';
import type { LoadedModel } from '../models.js';
import { toBase64 } from '../storage/base64.js';
import type { Slot } from '../storage/slot.js';
import type { Contributor, ContributorParts } from './contributor.js';
import { departureSlot, enterDeparture, type Departure } from './departure.js';
import { draftLiveReport } from './draft.js';
import { chargeFor, type Charge, type Ticket } from './ledger.js';
import { checkPlan } from './policy.js';
import { nextBeat } from './prepare.js';
import { secretRandom } from './secret-random.js';
import { contentsOf } from './sent-log.js';
import type { SignedStatus } from './server-trust.js';
import { closeTickets, isUnused, NOBODY, openTicket, takeTicket } from './tickets.js';

type Outcome = SyncResult['outcome'];

/** Everything that sending needs, in memory, since a closing page can wait for nothing. */
interface Held {
  status: SignedStatus;
  model: LoadedModel;
  headers: Record<string, string>;
  charge: Charge;
  ticket: Ticket;
  holder: string;
  random: Random;
}

/** This page's part in a live round: it pays when the visit begins, and reports when it ends. */
export class Visit {
  /** Whether the last report failed to arrive, so that another is due even from a hidden page. */
  isOwed = false;
  private held?: Held;
  /** Given up for good when the page sends or hands on, so a ticket under this name is one that was never used. */
  private holder?: string;
  /** The ticket last claimed, from the moment of the claim and so before it is durable. Letting go of it unsets this. */
  private claim?: Departure;
  private readonly slot: Slot<Departure | null>;

  constructor(
    private readonly parts: ContributorParts,
    private readonly contributor: Contributor,
  ) {
    this.slot = departureSlot(parts.home);
  }

  get isHeld(): boolean {
    return this.held !== undefined;
  }

  get isLocal(): boolean {
    return this.held?.charge.trust === 'local';
  }

  /** Whether nothing can have left under this charge. */
  isUnused(charge: Charge): boolean {
    return isUnused(charge, this.holder ?? NOBODY);
  }

  /** Takes the open round's ticket, paying for it if it is new. Gives why there is nothing to send, if so. */
  async begin(status: SignedStatus, signal?: AbortSignal): Promise<Outcome | undefined> {
    const { contributor } = this;
    const { policy, remote, models, platform, randomBytes } = this.parts;
    await this.catchUp();
    const excuse = contributor.firstExcuse(status);
    if (excuse || !status.round) return excuse;
    checkPlan(policy, status, 0);
    const random = secretRandom(randomBytes);
    const headers = await remote.headers(signal);
    const earlier = chargeFor(contributor.ledger, status, 0);
    if (earlier?.unsent && platform.now() <= earlier.time)
      return contributor.deliver(status, 0, headers, signal).catch((error) => this.fail(status, error));
    const account = earlier ? undefined : await remote.allowance(headers, signal);
    const model = await models.borrow(status.round.model, signal);
    remote.demandWanted(signal);
    let [held, claim]: [Held?, Departure?] = [];
    await contributor.update((ledger) => {
      // The ticket in hand may be about to be refunded.
      if (this.held?.status.planId !== status.planId) this.held = undefined;
      if (!ledger.consent) return;
      const holder = (this.holder ??= toHex(random.bytes(REPORT_ID_BYTES)));
      const applicant = { policy, status, holder, now: platform.now() };
      closeTickets(ledger, applicant);
      if (account && !account.answered && !chargeFor(ledger, status, 0)) openTicket(ledger, applicant, account, random);
      const charge = takeTicket(ledger, applicant);
      held = charge?.ticket && { status, model, headers, charge, ticket: charge.ticket, holder, random };
      claim = this.claim = held && { report: held.ticket.report, holder };
    });
    // Only now is the charge durable. The page may have let go meanwhile.
    this.held = this.claim === claim ? held : undefined;
    if (held) return this.held ? undefined : 'not-asked';
    if (!contributor.ledger.consent) return 'no-consent';
    return account?.answered || chargeFor(contributor.ledger, status, 0) ? 'already-answered' : 'not-asked';
  }

  /** Sends the ticket's report, or a revision of it. For a closing page, the request starts before this returns. */
  async send(isClosing = false, signal?: AbortSignal): Promise<Outcome> {
    const { remote, platform, history } = this.parts;
    const { contributor } = this;
    // Another tab may have withdrawn consent or erased history. A closing page knows only what it was told.
    if (!isClosing && this.held) await contributor.load().then(() => history.load());
    const { held } = this;
    if (!contributor.ledger.consent) return 'no-consent';
    const isUsed = held?.charge.trust === 'local' && held.holder !== this.holder;
    if (!held || isUsed || platform.now() > held.charge.time) return 'already-answered';
    this.holder = undefined;
    let [report, departure]: [Uint8Array?, Departure?] = [];
    // A draft from before an erasure never leaves.
    while (!report || departure?.sent?.erasures !== contributor.ledger.erasures) {
      const started = Date.now();
      ({ report, departure } = this.seal(held));
      if (!isClosing) await nextBeat(held.charge.trust, platform, started);
    }
    if (!contributor.ledger.consent) return 'no-consent';
    const isStored = isClosing || held.charge.trust === 'local';
    if (isStored) this.slot.writeNow(departure);
    // If this fails the charge stands, since the bytes may have been seen.
    const error = await remote.send(report, held.headers, signal, isClosing).catch((cause: HushrecError) => cause);
    // After close() the storage is not to be opened again.
    if (error?.code === 'aborted') throw error;
    this.isOwed = Boolean(error);
    await this.enter(departure, !error, isStored);
    return error ? this.fail(held.status, error) : 'contributed';
  }

  /** Nothing more leaves until the next sync. An unused ticket is left for that, be it another page's. */
  handOn(): void {
    const { claim, holder } = this;
    this.held = this.holder = this.claim = undefined;
    if (claim && claim.holder === holder) this.slot.writeNow(claim);
  }

  /** To be called after the ledger has noted an erasure of history, of which a departure may hold some. */
  async erase(): Promise<void> {
    await this.catchUp();
    await this.slot.erase();
  }

  /** Enters what a page that has closed left behind. */
  async catchUp(): Promise<void> {
    const departure = await this.slot.read().catch(() => null);
    if (departure) await this.enter(departure, undefined, true);
  }

  /** A report that the server refuses would be refused again, so its ticket ends. The charge stays. */
  private async fail(status: SignedStatus, error: HushrecError): Promise<never> {
    if (error.code !== 'report-refused') throw error;
    if (this.held?.status.planId === status.planId) this.held = undefined;
    await this.contributor.update((ledger) =>
      Object.assign(chargeFor(ledger, status, 0) ?? {}, { ticket: undefined, unsent: undefined }),
    );
    throw error;
  }

  private seal({ status, model, charge, ticket, holder, random }: Held): { report: Uint8Array; departure: Departure } {
    const { history, platform } = this.parts;
    const { plan, planId, sealingKey } = status;
    const now = platform.now();
    const entries = history.entries();
    const events = liveEventsOf(entries, model.model.feedback, model.rowOf, now, ticket.since);
    const draft = draftLiveReport(plan, model.model, events, fromHex(ticket.report), ticket.weight, random);
    const isLocal = plan.trust === 'local';
    // By the clock, so that pages need not agree on a count.
    const revision = isLocal
      ? 0
      : (ticket.revision = Math.max(ticket.revision + 1, Math.floor(now - (charge.openedAt ?? now))));
    const report = sealReport(
      plan,
      { planId, round: 0, reportId: draft.reportId, live: { weight: ticket.weight, revision } },
      concat(fromHex(ticket.key), draft.payload),
      { leader: sealingKey, helper: charge.helperKey },
      random,
      platform.primitives,
    );
    const sent = {
      revision,
      // Events within one millisecond are dated ahead of the clock.
      until: Math.max(now, entries[entries.length - 1]?.time ?? 0),
      erasures: this.contributor.ledger.erasures,
      contents: contentsOf(plan, 0, draft, model.model.items),
      bytes: isLocal ? toBase64(report) : undefined,
    };
    return { report, departure: { report: ticket.report, holder, sent } };
  }

  private async enter(departure: Departure, arrived: boolean | undefined, isStored: boolean): Promise<void> {
    let charge: Charge | undefined;
    await this.contributor.update((ledger) => (charge = enterDeparture(ledger, departure, arrived)));
    if (charge && departure.sent)
      await this.contributor.logSent(charge, departure.sent.contents, departure.sent.erasures);
    if (isStored) await this.slot.erase();
  }
}
