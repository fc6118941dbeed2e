import * as z from 'zod/mini';
import type { PrivacyEvent } from '../../../shared/privacy/accountant.js';
import { TRUST_MODES } from '../../../shared/privacy/terms.js';
import { between, hex, positive, whole } from '../../../shared/protocol/schemas.js';
import { Slot } from '../storage/slot.js';
import type { DeviceStorage } from '../storage/storage.js';

const eventSchema = z.union([
  z.object({ kind: z.literal('pure'), epsilon: between(0, 1e9) }),
  z.object({ kind: z.literal('discrete-gaussian'), sigma: whole(0), sensitivity: positive() }),
]);

const chargeSchema = z.object({
  time: z.number(),
  planId: z.string(),
  round: whole(0),
  step: z.string(),
  trust: z.enum(TRUST_MODES),
  bytes: whole(0),
  events: z.array(eventSchema as z.ZodMiniType<PrivacyEvent>),
  delivered: z.boolean(),
  /** The sealed report in base64, kept until the server has it so that a retry sends the same bytes. */
  unsent: z.optional(z.string()),
});

const ledgerSchema = z.object({
  consent: z.boolean(),
  /** The key last trusted, the app's pin at that time, and the newest status seen. */
  server: z.optional(z.object({ key: hex(32), pin: z.optional(z.string()), sequence: whole(0) })),
  /** The secret draw that puts this device in one of a plan's cohorts. */
  lot: z.optional(z.object({ planId: z.string(), value: between(0, 1) })),
  /** When an unreadable ledger was replaced. What it held is unknown, so that period counts as spent. */
  lostAt: z.optional(z.number()),
  /** Counts erasures of history, so that a report drafted before one is not sent after it. */
  erasures: whole(0),
  charges: z.array(chargeSchema),
});

export type Charge = z.infer<typeof chargeSchema>;
export type Ledger = z.infer<typeof ledgerSchema>;

export function emptyLedger(): Ledger {
  return { consent: false, erasures: 0, charges: [] };
}

/** Consent, trust and charges share one key, so one transaction decides whether a report may leave. */
export function ledgerSlot(storage: DeviceStorage, prefix: string): Slot<Ledger> {
  return new Slot(storage, `${prefix}ledger`, ledgerSchema, emptyLedger);
}

export function dropUnsent(ledger: Ledger, except?: Charge): void {
  for (const charge of ledger.charges) if (charge !== except) delete charge.unsent;
}
