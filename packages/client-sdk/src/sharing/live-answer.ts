import { reportBytes } from '@hushrec/shared/protocol';
import type { SyncResult } from '../api.js';
import type { HushrecError } from '../errors.js';
import { isPageHidden } from '../page.js';
import { Account, isRoundClosed, statusAfter } from './account.js';
import type { Contributor, ContributorParts } from './contributor.js';
import type { Departure } from './departure.js';
import { chargeFor, isUnused, type Ledger, NOBODY } from './ledger.js';
import { type Held, LiveDraft } from './live-draft.js';
import { NextPage } from './next-page.js';
import type { PageTicket } from './page-ticket.js';
import { checkedLive, checkPlan } from './plan-checks.js';
import { Prover } from './prover.js';
import { askForReceipt } from './receipt.js';
import { ReportTimer, TOKEN_MILLISECONDS } from './report-timer.js';
import { secretRandom } from './secret-random.js';
import type { SignedStatus } from './server-trust.js';
import { Standby } from './standby.js';
import { claimTicket, newHolder, renewTicket, VALID_MILLISECONDS } from './tickets.js';
import { isOfVisit, prolonged } from './visit-span.js';

type Outcome = SyncResult['outcome'];

/** Answers a live round: it pays when the visit begins, and reports when it ends. */
export class LiveAnswer {
  readonly timer: ReportTimer;
  /** Followed only under `local`. */
  nextPage?: NextPage;
  /** Only in a worker. */
  readonly standby?: Standby;
  private readonly account: Account;

  constructor(
    private readonly visit: PageTicket,
    private readonly parts: ContributorParts,
    private readonly contributor: Contributor,
  ) {
    this.account = new Account(parts.remote, contributor);
    this.timer = new ReportTimer(visit, parts);
    const { outbox } = parts.platform;
    this.standby = outbox && new Standby(outbox, this, visit, parts, contributor);
  }

  async pay(status: SignedStatus, signal?: AbortSignal, intervalSeconds?: number): Promise<Outcome | undefined> {
    const { contributor } = this;
    const { policy, remote, models, platform, randomBytes } = this.parts;
    if (!status.round) return 'no-open-round';
    checkPlan(policy, status, 0);
    const random = secretRandom(randomBytes);
    remote.demandWanted(signal);
    if (status.plan.trust === 'local' && !this.standby) this.nextPage ??= new NextPage(platform.now);
    const [signedInAt, isHidden] = [platform.now(), isPageHidden()];
    const visitIn = ({ visit }: Ledger): Ledger['visit'] =>
      isHidden ? visit : prolonged(visit, signedInAt, intervalSeconds);
    const sitsOut = (ledger: Ledger): boolean =>
      intervalSeconds !== undefined && !chargeFor(ledger, status, 0) && this.hasPaid(ledger, visitIn(ledger));
    const headers = await this.account.headers(signal);
    await askForReceipt(this.account, contributor, this.visit, status, headers, signal);
    const earlier = chargeFor(contributor.ledger, status, 0);
    if (earlier?.unsent) return this.resend(status, headers, signal);
    const published = checkedLive(status.plan, await models.borrow(status.round.model, status, signal));
    const prover = await Prover.of(status.plan, 0, this.parts, random);
    if (!this.standby) await prover?.rehearse();
    // Where every page starts a worker, each of them would ask this.
    const isJustAsked = this.standby && signedInAt - (earlier?.openedAt ?? 0) < TOKEN_MILLISECONDS;
    if (earlier && !isJustAsked && this.visit.isUnused(earlier) && (await this.account.isAnswered(headers, signal)))
      return this.refund(status).then(() => 'already-answered');
    const allowance =
      earlier || sitsOut(contributor.ledger) ? undefined : await this.account.allowance(headers, signal);
    await this.visit.slot.reserve();
    // Only a `local` report is sent again as it was.
    await contributor.makeRoom(status.plan.trust === 'local' ? reportBytes('local', status.plan.rounds[0]) : 0);
    remote.demandWanted(signal);
    let [held, claim, isSittingOut]: [Held?, Departure?, boolean?] = [];
    await contributor.update((ledger) => {
      if (ledger.consent) ledger.visit = visitIn(ledger);
      isSittingOut = sitsOut(ledger);
      if (isSittingOut) return;
      // The ticket in hand may be about to be refunded.
      if (this.visit.held?.status.planId !== status.planId) this.visit.held = undefined;
      if (!ledger.consent || contributor.isWithdrawing) return;
      const holder = (this.visit.holder ??= newHolder(random));
      const applicant = { policy, status, holder, now: platform.now() };
      const charge = claimTicket(ledger, applicant, allowance, random);
      // It may have been refunded, and a page that closes before this is stored must not use it.
      if (!charge) this.visit.held = undefined;
      const until = applicant.now + VALID_MILLISECONDS;
      held = charge?.ticket && {
        status,
        published,
        headers,
        charge,
        until,
        signedInAt,
        visitStartedAt: ledger.visit?.startedAt ?? signedInAt,
        ticket: charge.ticket,
        holder,
        random,
        prover,
      };
      claim = this.visit.claim = held && { report: held.ticket.report, holder };
      if (claim) this.standby?.outbox.holdTicket(this.visit.handOver.noteOf(claim));
    });
    if (isSittingOut) return this.keepTicket({ headers, signedInAt });
    // Only now is the charge durable. The page may have let go meanwhile.
    this.visit.held = this.visit.claim === claim ? held : undefined;
    if (held) return this.visit.held ? undefined : 'not-asked';
    if (!contributor.hasConsent) return 'no-consent';
    return allowance?.answered || chargeFor(contributor.ledger, status, 0) ? 'already-answered' : 'not-asked';
  }

  /**
   * Before a report that leaves by the clock. It replaces an old token, and gives an unused ticket back if another
   * device has answered for the account since it was taken.
   */
  async confirm(): Promise<void> {
    const { held } = this.visit;
    const now = this.parts.platform.now();
    if (held && now - held.signedInAt > TOKEN_MILLISECONDS)
      Object.assign(held, { headers: await this.account.headers(), signedInAt: now });
    const isOwn = (): boolean =>
      held === this.visit.held && this.visit.holder !== undefined && held?.ticket.holder === this.visit.holder;
    if (!held || !isOwn()) return;
    if ((await this.account.isAnswered(held.headers)) && isOwn()) await this.refund(held.status);
  }

  async send(isClosing: boolean, signal?: AbortSignal): Promise<Outcome> {
    if (!isClosing) {
      await this.standby?.recall(true);
      return this.whenDrafted((held, draft) => this.post(held, draft, false, signal), signal);
    }
    // A closing page knows only what other tabs have told it.
    const { held } = this.visit;
    const reason = this.reasonNotToSend(held);
    if (reason || !held) return reason ?? 'already-answered';
    const draft = new LiveDraft(held, this.parts, this.contributor);
    this.parts.timetable.runNow(draft.stages(true));
    return this.post(held, draft, true, signal);
  }

  /** Drafts a report on an open page, and acts on it unless there is a reason not to send it. */
  async whenDrafted<T>(
    act: (held: Held, draft: LiveDraft) => T,
    signal?: AbortSignal,
    dueAt?: number,
  ): Promise<Awaited<T> | Outcome> {
    const { timetable, remote } = this.parts;
    const { contributor } = this;
    // A subscriber may be ranking, and windows that began after that would end as much later as it took.
    await timetable.whenFree(() => {});
    // Another tab may have withdrawn consent or erased history.
    if (this.visit.held) await contributor.load().then(() => contributor.refresh());
    const { held } = this.visit;
    const reason = this.reasonNotToSend(held);
    if (reason || !held) return reason ?? 'already-answered';
    const draft = new LiveDraft(held, this.parts, contributor, dueAt);
    await timetable.run(draft.stages(false));
    await draft.prove();
    remote.demandWanted(signal);
    await contributor.recheck();
    // In one turn with the request, so that nothing can change between the last check and the report.
    return await timetable.whenFree(() => this.reasonNotToSend(held) ?? act(held, draft));
  }

  /** Whether the visit has a ticket that can no longer be exchanged, since some page may have used it. */
  private hasPaid({ charges }: Ledger, visit: Ledger['visit']): boolean {
    const now = this.parts.platform.now();
    return charges.some((charge) => isOfVisit(charge, visit, now) && !this.visit.isUnused(charge));
  }

  /** The page goes on revising its report to an earlier round, until that ticket ends. Nothing prolongs it. */
  private keepTicket(token: Pick<Held, 'headers' | 'signedInAt'>): Outcome | undefined {
    const { held } = this.visit;
    const isOpen = held && chargeFor(this.contributor.ledger, held.status, 0)?.ticket;
    const reason = this.reasonNotToSend(isOpen ? held : undefined);
    this.visit.held = held && !reason ? Object.assign(held, token) : undefined;
    return reason;
  }

  /** A `local` report that never arrived leaves again as it was, and its charge then lapses a period from now. */
  private async resend(status: SignedStatus, headers: Record<string, string>, signal?: AbortSignal): Promise<Outcome> {
    const { policy, platform } = this.parts;
    await this.contributor.update((ledger) => {
      const charge = chargeFor(ledger, status, 0);
      if (charge && !renewTicket(ledger, { policy, status, now: platform.now() }, charge)) charge.unsent = undefined;
    });
    return this.account.retry(status, 0, headers, signal).catch((error) => this.fail(status, error));
  }

  /** Why nothing may leave under this ticket now, if so. Under `local` the first report ends the page's name. */
  reasonNotToSend(held?: Held): Outcome | undefined {
    const { visit } = this;
    if (!this.contributor.hasConsent) return 'no-consent';
    const isUsable = held && held === visit.held && this.parts.platform.now() <= held.until;
    return isUsable && (!visit.isLocal || held.holder === (visit.holder ?? this.standby?.lentHolder))
      ? undefined
      : 'already-answered';
  }

  private async post(held: Held, draft: LiveDraft, isClosing: boolean, signal?: AbortSignal): Promise<Outcome> {
    const { visit } = this;
    this.parts.remote.demandWanted(signal);
    visit.holder = undefined;
    const { report, departure } = this.sealed(draft);
    visit.slot.writeNow(departure);
    if (!isClosing) draft.note();
    return this.settle(held, departure, isClosing, this.account.send(report, held.headers, signal, isClosing));
  }

  sealed(draft: LiveDraft): ReturnType<LiveDraft['seal']> {
    const { report, departure } = draft.seal();
    if (departure.sent && this.visit.slot.roomBeside(departure) < 0) departure.sent.bytes = undefined;
    return { report, departure };
  }

  /** For a report that a worker's page has sent. */
  settleStarted(held: Held, report: Uint8Array, departure: Departure, response: Promise<Response>): Promise<Outcome> {
    return this.settle(held, departure, true, this.account.send(report, held.headers, undefined, true, response));
  }

  private async settle(held: Held, departure: Departure, isClosing: boolean, sending: Promise<void>): Promise<Outcome> {
    const { visit } = this;
    // If this fails the charge stands, since the bytes may have been seen.
    const error = await sending.catch((cause: HushrecError) => cause);
    // After close() the storage is not to be opened again.
    if (error?.code === 'aborted') throw error;
    visit.isOwed = Boolean(error);
    // A page that was in the back-forward cache may find a later page's departure in the slot that it clears.
    if (isClosing) await visit.catchUp();
    await visit.enter(departure, statusAfter(error || undefined), visit.slot);
    return error ? this.fail(held.status, error) : 'contributed';
  }

  /** A report that the server refuses would be refused again, so its ticket ends. The charge stays. */
  private async fail(status: SignedStatus, error: HushrecError): Promise<Outcome> {
    if (error.code !== 'report-refused') throw error;
    if (this.visit.held?.status.planId === status.planId) this.visit.held = undefined;
    await this.contributor.update((ledger) =>
      Object.assign(chargeFor(ledger, status, 0) ?? {}, { ticket: undefined, unsent: undefined }),
    );
    // The server has counted an earlier revision. The events since then are still new to the next report.
    if (!isRoundClosed(error) || !chargeFor(this.contributor.ledger, status, 0)?.delivered) throw error;
    this.visit.isOwed = false;
    return 'already-answered';
  }

  private async refund(status: SignedStatus): Promise<void> {
    const holder = this.visit.holder ?? NOBODY;
    this.visit.held = this.visit.holder = this.visit.claim = undefined;
    await this.contributor.update((ledger) => {
      ledger.charges = ledger.charges.filter((charge) => charge.planId !== status.planId || !isUnused(charge, holder));
    });
  }
}
