import type { SyncResult } from '../api.js';
import type { LiveAnswer } from './live-answer.js';
import { loadDrafting } from './load-drafting.js';
import { PageTicket } from './page-ticket.js';
import type { SignedStatus } from './server-trust.js';

type Outcome = SyncResult['outcome'];

/** This page's part in a live round. It loads `LiveAnswer` only once there is a report to make. */
export class Visit extends PageTicket {
  answer?: LiveAnswer;

  /**
   * Takes the open round's ticket, paying for it if it is new. Gives why there is nothing to send, if so. A background
   * sync gives its interval, and pays only if the visit has not paid yet.
   */
  async begin(status: SignedStatus, signal?: AbortSignal, intervalSeconds?: number): Promise<Outcome | undefined> {
    await this.answer?.standby?.recall(false);
    await this.catchUp();
    const reason = this.contributor.reasonNotToReport(status);
    if (reason === 'no-consent') await this.giveBack();
    if (reason) return reason;
    const { LiveAnswer } = await loadDrafting();
    return (this.answer ??= new LiveAnswer(this, this.parts, this.contributor)).pay(status, signal, intervalSeconds);
  }

  override async giveBack(): Promise<void> {
    if (this.answer?.standby) await this.answer.standby.recall(true);
    await super.giveBack();
  }

  async confirm(): Promise<void> {
    await this.answer?.standby?.recall(false);
    await this.answer?.confirm();
  }

  /** Sends the ticket's report, or a revision of it. For a closing page, the request starts before this returns. */
  async send(isClosing = false, signal?: AbortSignal): Promise<Outcome> {
    const outcome = (await this.answer?.send(isClosing, signal)) ?? 'not-asked';
    if (outcome === 'no-consent') await this.giveBack();
    return outcome;
  }
}
