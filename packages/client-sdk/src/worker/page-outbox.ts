import type { Prepared } from '../sharing/outbox.js';
import type { Note } from '../storage/slot.js';
import type { PageMethods } from './contract.js';

/**
 * What a closing page does for its worker. For each ticket it either sends or hands on, never both, and it does neither
 * once the worker has recalled them. A ticket whose note is lost stays charged.
 */
export class PageOutbox {
  response!: ReturnType<PageMethods['response']>;
  private report?: Prepared & { id: number };
  private ticket?: Note;
  /** How many calls are under way that outdate whatever the worker has prepared until they end. */
  private blocks = 0;

  constructor(private readonly onSent: (id: number) => Promise<unknown>) {}

  holdTicket(note: Note): void {
    this.ticket = note;
  }

  hold(id: number, report: Prepared): void {
    this.report = this.blocks > 0 ? undefined : { ...report, id };
  }

  recall(isTicketToo: boolean): void {
    this.report = undefined;
    if (isTicketToo) this.ticket = undefined;
  }

  /** Drops the report, and any that was on its way here before the worker heard of this call. */
  blockedDuring<T>(call: Promise<T>): Promise<T> {
    this.report = undefined;
    this.blocks++;
    return call.finally(() => this.blocks--);
  }

  /** `isForOwnPage` says that the site's next page is loading, which can go on with the visit. */
  send(isForOwnPage: boolean): void {
    const { report } = this;
    const now = Date.now();
    if (!report || now > report.until || (isForOwnPage && now < report.waitsUntil) || !navigator.onLine) return;
    const { url, headers, body, departure, contents, id } = report;
    this.ticket = undefined;
    this.blockedDuring(this.onSent(id)).catch(() => {});
    writeNote(departure);
    this.response = fetch(url, { method: 'POST', headers, body: body as BodyInit, keepalive: true }).then(
      async (answer) => ({
        status: answer.status,
        type: answer.headers.get('content-type') ?? '',
        text: await answer.text(),
      }),
    );
    this.response.catch(() => {});
    // After the request, since its length follows the history.
    writeNote(contents);
  }

  /** To be called as the worker is ended. */
  handOn(): void {
    if (this.ticket) writeNote(this.ticket);
    this.recall(true);
  }
}

export function writeNote({ key, text }: Note): void {
  try {
    localStorage.setItem(key, text);
  } catch {
    // The storage is full or blocked, and a closing page has no other.
  }
}
