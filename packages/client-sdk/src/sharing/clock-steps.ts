import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import type { Ledger } from './ledger.js';
import type { Policy } from './policy.js';

/** Events within one millisecond are dated ahead of the clock. A time further ahead than this means that the clock was set back. */
export const CLOCK_SLACK = 300_000;

/**
 * Mends what a clock that was once ahead has left in the ledger. The clock may as well be behind now, so a charge that
 * is dated ahead keeps its date until a whole period has passed since that was noticed.
 */
export function correctTimes(ledger: Ledger, { periodDays }: Policy, now: number): void {
  const isAhead = (time = 0): boolean => time > now + CLOCK_SLACK;
  const soundTimes = ledger.charges.map(({ openedAt = 0, ticket }) => (isAhead(openedAt) || ticket ? 0 : openedAt));
  const since = soundTimes.reduce((a, b) => Math.max(a, b), 0);
  if (isAhead(ledger.reportedUntil)) ledger.reportedUntil = since;
  for (const charge of ledger.charges) {
    const { ticket } = charge;
    if (ticket && isAhead(ticket.since)) ticket.since = since;
    if (ticket && isAhead(ticket.until)) ticket.until = since;
    // A ticket's charge is dated up to an hour ahead on purpose, and a day more costs little.
    const noticedAt = isAhead(charge.time - DAY_MILLISECONDS) ? Math.min(charge.noticedAt ?? now, now) : undefined;
    charge.noticedAt = noticedAt;
    if (noticedAt !== undefined && now - noticedAt > (periodDays + 1) * DAY_MILLISECONDS) charge.time = noticedAt;
  }
}
