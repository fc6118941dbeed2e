import * as v from 'valibot';
import { finite, whole } from '@hushrec/shared/encoding';
import type { Home } from '../storage/home.js';
import { ReservedSlot } from '../storage/reserved-slot.js';
import { type Charge, generationOf, type Ledger, otherHolders, refundUnused } from './ledger.js';

/** The first holds the largest `local` report of the live recipe. A closing page has no time to make it grow. */
const ROOMS = { departure: 24_000, 'departure:unused': 200 };

const departureSchema = v.object({
  report: v.string(),
  holder: v.string(),
  /** Left out if the page sent nothing, and so hands its ticket on. */
  sent: v.optional(
    v.object({
      revision: whole(0),
      /** The report spoke of events up to this time. */
      until: finite,
      erasures: whole(0),
      generation: v.optional(whole(0)),
      /** Under `local`: the sealed report in base64, so that a retry sends the same bytes. */
      bytes: v.optional(v.string()),
    }),
  ),
});

/**
 * What a page did with its ticket. A closing page cannot read storage, but it can start one write, which the next sync
 * enters in the ledger. Should that write be lost, the ticket stays charged and counts as used.
 */
export type Departure = v.InferOutput<typeof departureSchema>;

/** A page that hands its ticket on has a slot of its own, or it could write over the record of another's report. */
export function departureSlot(home: Home, name: keyof typeof ROOMS): ReservedSlot<Departure | null> {
  const room = { least: ROOMS[name], most: ROOMS[name] };
  return new ReservedSlot(home, home.immediate, name, v.nullable(departureSchema), () => null, room);
}

/** `answer` is undefined where the page was gone before the request had ended. */
export function enterDeparture(ledger: Ledger, { report, holder, sent }: Departure, answer?: Charge['status']): void {
  const charge = ledger.charges.find(({ ticket }) => ticket?.report === report);
  if (!charge?.ticket) return;
  const { ticket } = charge;
  ticket.holder = sent ? undefined : otherHolders(ticket, holder)?.join(' ');
  if (!ledger.consent) refundUnused(ledger);
  if (!sent) return;
  const { revision, until } = sent;
  ticket.revision = Math.max(ticket.revision, revision);
  if (revision > (charge.revision ?? -1) || (answer && revision === charge.revision && charge.status !== 'delivered')) {
    Object.assign(charge, { revision, status: answer ?? 'no-answer' });
    ticket.until = answer ? undefined : until;
  }
  if (answer === 'delivered') {
    enterDelivery(charge, revision);
    markReported(ledger, until);
  }
  const isWanted =
    ledger.consent && ledger.erasures === sent.erasures && generationOf(ledger) === (sent.generation ?? 0);
  charge.unsent = isWanted && !charge.delivered ? sent.bytes : undefined;
}

/** The server has had this revision. A scheduled report has none. */
export function enterDelivery(charge: Charge, revision?: number): void {
  Object.assign(charge, { delivered: true, unsent: undefined });
  if (revision !== undefined) charge.deliveredRevision = Math.max(charge.deliveredRevision ?? 0, revision);
  if ((revision ?? 0) >= (charge.revision ?? 0)) charge.status = 'delivered';
}

/** Events up to this time are not new to later rounds. */
export function markReported(ledger: Ledger, until = 0): void {
  ledger.reportedUntil = Math.max(ledger.reportedUntil ?? 0, until);
}
