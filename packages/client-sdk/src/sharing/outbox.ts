import type { Note } from '../storage/slot.js';

/** A sealed report that a page can send without waiting for anything. */
export interface Prepared {
  url: string;
  headers: Record<string, string>;
  body: Uint8Array;
  /** The last moment at which it may leave. */
  until: number;
  /** Before this, it is not sent by a page that makes way for another of the same site. */
  waitsUntil: number;
  /** What the page writes just before it sends, and just after. */
  departure: Note;
  contents: Note;
}

/** A worker ends with its page, so the page holds what must happen as it closes. */
export interface Outbox {
  /** The page writes this note if it closes without having sent, which leaves the ticket to the next one. */
  holdTicket(note: Note): void;
  /** Replaces the report that the page holds. `onSent` is called before any later `recall` resolves. */
  hold(report: Prepared, onSent: (response: Promise<Response>) => void): void;
  /** Resolves once the page can no longer send its report or, with `isTicketToo`, hand the ticket on. */
  recall(isTicketToo: boolean): Promise<void>;
}
