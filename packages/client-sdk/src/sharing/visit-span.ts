import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { LIVE_STEP } from '@hushrec/shared/protocol';
import { CLOCK_SLACK } from './clock-steps.js';
import type { Charge, Ledger } from './ledger.js';
import { VALID_MILLISECONDS } from './tickets.js';

// When a visit begins and ends, and whether it has paid. The server sees the syncs, and no event plays a part.

/** Syncs that are this far apart still belong to one visit. */
const GAP_MILLISECONDS = 1_800_000;
/** An app that is never closed starts a new visit after this long, so that it still reports. */
const LONGEST_MILLISECONDS = DAY_MILLISECONDS;

type Span = NonNullable<Ledger['visit']>;

/** The visit after a sync from a visible page. */
export function prolonged(last: Span | undefined, now: number, intervalSeconds = 0): Span {
  // One that starts in the future is from before the clock was set back.
  const goesOn = last && now <= last.endsAt && now >= last.startedAt - CLOCK_SLACK;
  const { startedAt, endsAt } = goesOn ? last : { startedAt: now, endsAt: now };
  const gap = Math.max(GAP_MILLISECONDS, 2000 * intervalSeconds);
  return { startedAt, endsAt: Math.min(Math.max(endsAt, now + gap), startedAt + LONGEST_MILLISECONDS) };
}

/** Whether this visit has had the use of the charge's ticket. */
export function isOfVisit(charge: Charge, visit: Span | undefined, now: number): boolean {
  const { step, trust, delivered, deliveredRevision = 0, openedAt = 0, time } = charge;
  // A revision's number is the ticket's age. A visit whose revisions all came too late for an earlier visit's report
  // has had nothing from that ticket. Any other ticket counts from when a page last took it.
  const usedAt = delivered && trust !== 'local' ? openedAt + deliveredRevision : time - VALID_MILLISECONDS;
  return step === LIVE_STEP && visit !== undefined && usedAt >= visit.startedAt && usedAt <= now + CLOCK_SLACK;
}
