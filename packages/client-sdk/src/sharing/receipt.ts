import type { Account } from './account.js';
import type { Contributor } from './contributor.js';
import { enterDelivery, markReported } from './departure.js';
import type { Charge } from './ledger.js';
import type { SignedStatus } from './server-trust.js';
import type { PageTicket } from './page-ticket.js';

/**
 * Asks the server whether it has a live report whose answer no page saw. Events count as reported only if it has, so
 * those of a report that never arrived go into the next one. The question depends on no event, and the answer changes
 * no charge, so a server that lies gains nothing.
 */
export async function askForReceipt(
  account: Account,
  contributor: Contributor,
  visit: PageTicket,
  { planId }: SignedStatus,
  headers: Record<string, string>,
  signal?: AbortSignal,
): Promise<void> {
  // A page that never let go of a closed round's ticket may have used it, and lost the write that said so.
  const isInDoubt = (charge: Charge): boolean =>
    charge.status === 'not-sent' ? charge.planId !== planId && !visit.isUnused(charge) : charge.status === 'no-answer';
  const asked = contributor.ledger.charges.find((charge) => charge.ticket && isInDoubt(charge));
  const report = asked?.ticket?.report;
  if (!report) return;
  const { revision } = await account.allowance(headers, signal, report);
  await contributor.update((ledger) => {
    const charge = ledger.charges.find(({ ticket }) => ticket?.report === report);
    if (!charge || revision === null) return;
    if (revision !== undefined) enterDelivery(charge, revision);
    // A server of an earlier version cannot say, and most reports do arrive.
    if (revision === undefined || charge.status === 'delivered') markReported(ledger, charge.ticket?.until);
  });
}
