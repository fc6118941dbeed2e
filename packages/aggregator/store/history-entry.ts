import type { PrivacyEvent } from '@hushrec/shared/privacy';
import { HISTORY_KEY, NOTHING } from './schema.js';
import type { Engine } from './engine.js';

/** What a history file cost each person in it, and the noisy count of those people. */
export interface HistoryCharge {
  events: PrivacyEvent[];
  delta: number;
  people: number;
}

export type HistoryEntry = HistoryCharge & { releasedAt: number };

/** Enters the charge in the ledger, unless another replica or an earlier start has. */
export async function chargeHistory({ db, now }: Engine, { events, delta, people }: HistoryCharge): Promise<void> {
  const charge = JSON.stringify({ events, delta });
  await db
    .insertInto('ledger')
    .values({ ...HISTORY_KEY, once: 0, charge, reports: people, released_at: now(), noisy: NOTHING })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

export async function historyEntry({ db }: Engine): Promise<HistoryEntry | undefined> {
  const row = await db
    .selectFrom('ledger')
    .select(['charge', 'reports', 'released_at'])
    .where((eb) => eb.and(HISTORY_KEY))
    .executeTakeFirst();
  return row && { ...JSON.parse(row.charge), people: row.reports, releasedAt: row.released_at };
}
