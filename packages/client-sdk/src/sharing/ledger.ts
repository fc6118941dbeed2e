import * as v from 'valibot';
import { between, finite, hex, positive, whole } from '@hushrec/shared/encoding';
import { FULL_WEIGHT, type PrivacyEvent, type Spending, spendingOf, TRUST_MODES } from '@hushrec/shared/privacy';
import { REPORT_ID_BYTES } from '@hushrec/shared/protocol';
import type { Home } from '../storage/home.js';
import { ReservedSlot } from '../storage/reserved-slot.js';

/** It holds a period's charges, or a hundred of them and the largest report of the default recipe. */
const ROOM = { least: 2 ** 13, most: 500_000 };

const eventKinds = [
  v.object({ kind: v.literal('pure'), epsilon: between(0, 1e9) }),
  v.object({ kind: v.literal('discrete-gaussian'), sigma: whole(0), sensitivity: positive }),
];
// The library's union would be in the first load for this alone.
const eventSchema = v.custom<PrivacyEvent>((event) => eventKinds.some((kind) => v.safeParse(kind, event).success));

const ticketSchema = v.object({
  /** The report's id, and the key to the server's copy of it. Both are hex. */
  report: hex(REPORT_ID_BYTES),
  key: v.string(),
  weight: whole(1, FULL_WEIGHT),
  /** Events after this time are new to the report. */
  since: finite,
  revision: whole(0),
  /** The pages that have the ticket, with spaces between their names, until one is known to have used it. */
  holder: v.optional(v.string()),
  /** The latest revision spoke of events up to this time, and its page was gone before the server's answer. */
  until: v.optional(finite),
});

const chargeSchema = v.object({
  /** The charge lapses a period after this. For a live report it is the last moment at which one could leave. */
  time: finite,
  /** When `time` was found to lie far ahead of the clock. */
  noticedAt: v.optional(finite),
  planId: v.string(),
  /** The plan's `createdAt`. */
  plannedAt: v.optional(finite),
  round: whole(0),
  step: v.string(),
  trust: v.picklist(TRUST_MODES),
  bytes: whole(0),
  events: v.array(eventSchema),
  /** Whether the server is known to have had the report, and which of its revisions last. */
  delivered: v.boolean(),
  deliveredRevision: v.optional(whole(0)),
  /** The latest revision to leave, and what is known of it. With no status, it may have left and had no answer. */
  revision: v.optional(whole(0)),
  status: v.optional(v.picklist(['not-sent', 'no-answer', 'refused', 'delivered'])),
  /** The sealed report in base64, kept until the server has it so that a retry sends the same bytes. */
  unsent: v.optional(v.string()),
  helperKey: v.optional(v.string()),
  /** Of a live report: when it was paid for, and what its revisions need while the round is open. */
  openedAt: v.optional(finite),
  ticket: v.optional(ticketSchema),
});

const ledgerSchema = v.object({
  consent: v.boolean(),
  /** Set once consent has been withdrawn, or given for later events only. consent.ts explains it. */
  sharing: v.optional(
    v.object({ generation: whole(0), earlier: v.boolean(), from: finite, withdrawnAt: v.optional(finite) }),
  ),
  /** The key last trusted, the app's pin at that time, and the newest status seen. */
  server: v.optional(v.object({ key: hex(32), pin: v.optional(v.string()), sequence: whole(0) })),
  /** The secret draw that puts this device in one of a plan's cohorts. */
  lot: v.optional(v.object({ planId: v.string(), value: between(0, 1) })),
  /** When an unreadable ledger was replaced. What it held is unknown, so that period counts as spent. */
  lostAt: v.optional(finite),
  /** Counts erasures of history, so that a report drafted before one is not sent after it. */
  erasures: whole(0),
  charges: v.array(chargeSchema),
  /** Live reports have spoken of the events up to this time. */
  reportedUntil: v.optional(finite),
  /** The latest visit, which is over at `endsAt` unless a sync prolongs it. */
  visit: v.optional(v.object({ startedAt: finite, endsAt: finite })),
  /** No plan whose charges were dropped was made after this. */
  forgottenUntil: v.optional(finite),
  /** What the dropped charges cost together, for the limit that never lapses. */
  lapsed: v.optional(v.object({ rho: finite, pure: finite })),
});

export type Ticket = v.InferOutput<typeof ticketSchema>;
export type Charge = v.InferOutput<typeof chargeSchema>;
export type Ledger = v.InferOutput<typeof ledgerSchema>;

export function emptyLedger(): Ledger {
  return { consent: false, erasures: 0, charges: [] };
}

/** Consent, trust and charges share one key, so one transaction decides whether a report may leave. */
export function ledgerSlot(home: Home): ReservedSlot<Ledger> {
  return new ReservedSlot(home, home.storage, 'ledger', ledgerSchema, emptyLedger, ROOM, copyLedger);
}

/** As deep as updates go: they replace `server`, `lot`, `sharing`, `visit`, `lapsed` and a charge's `events` whole. */
function copyLedger(ledger: Ledger): Ledger {
  const copyCharge = (charge: Charge): Charge => ({ ...charge, ticket: charge.ticket && { ...charge.ticket } });
  return { ...ledger, charges: ledger.charges.map(copyCharge) };
}

export function generationOf({ sharing }: Ledger): number {
  return sharing?.generation ?? 0;
}

export function dropUnsent(ledger: Ledger, except?: Charge): void {
  for (const charge of ledger.charges) if (charge !== except) delete charge.unsent;
}

export function chargeFor(ledger: Ledger, { planId }: { planId: string }, round: number): Charge | undefined {
  return ledger.charges.find((charge) => charge.planId === planId && charge.round === round);
}

/** Drops lapsed charges. Their plans are never answered again: two reports in one sum would cost more than twice one. */
export function dropLapsed(ledger: Ledger, lapsed: Charge[]): void {
  if (lapsed.length > 0) ledger.lapsed = lifetimeSpending(ledger, lapsed);
  ledger.charges = ledger.charges.filter((charge) => !lapsed.includes(charge));
  for (const { plannedAt } of lapsed)
    if (plannedAt !== undefined) ledger.forgottenUntil = Math.max(ledger.forgottenUntil ?? 0, plannedAt);
}

/** Many times faster than `flatMap`. */
export function eventsIn(charges: Charge[]): PrivacyEvent[] {
  const events: PrivacyEvent[] = [];
  for (const charge of charges) for (const event of charge.events) events.push(event);
  return events;
}

/** What these charges cost, together with all that have been dropped. */
export function lifetimeSpending({ lapsed }: Ledger, charges: Charge[]): Spending {
  const { rho, pure } = spendingOf(eventsIn(charges));
  // A round with no noise, as in a simulation, costs infinity, which JSON cannot hold.
  return { rho: Math.min(rho + (lapsed?.rho ?? 0), Number.MAX_SAFE_INTEGER), pure: pure + (lapsed?.pure ?? 0) };
}

/** The holder of a ticket that was never used and that no page has. */
export const NOBODY = '';

/** Whether the ticket is sure never to have been used, and to be out of every other page's reach. */
export function isUnused({ ticket }: Charge, holder: string): boolean {
  return ticket?.holder === holder || ticket?.holder === NOBODY;
}

/** The pages other than `holder` that have the ticket. Undefined if it may have been used. */
export function otherHolders(ticket: Ticket, holder: string): string[] | undefined {
  return ticket.holder?.split(' ').filter((name) => name !== holder && name !== NOBODY);
}

/** Removes the charges of tickets that every page has let go of unused. */
export function refundUnused(ledger: Ledger): void {
  ledger.charges = ledger.charges.filter((charge) => !isUnused(charge, NOBODY));
}
