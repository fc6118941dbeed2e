import type { HistoryEntry, OnShelf } from '../api.js';
import type { Sources } from '../sources.js';
import { dropUnsent, generationOf, refundUnused, type Ledger } from './ledger.js';

// Which events reports may use. An entry sums up all of an item's events, so it carries a second sum wherever consent
// covers only some of them. A report is then exactly what it would be if the others had never happened.

/** What the user's consent says of an event that is recorded now. */
export interface Terms {
  /** Rises each time the app says what becomes of earlier events. That outdates every entry's mark, in one write. */
  generation: number;
  /** Whether reports may use entries that have no mark of this generation. */
  earlier: boolean;
  /** Imported events from before this time are never shared. */
  from: number;
  /** When consent was first withdrawn in this generation. A later entry with no mark is from a tab of an earlier version. */
  withdrawnAt?: number;
  isWithdrawn: boolean;
}

/** With no `part`, reports may use the whole entry. With null, they may use none of it. */
export type Entry = HistoryEntry &
  Sources & { onShelf?: OnShelf; sharing?: { generation: number; part?: HistoryEntry | null } };
export type Edit = (old?: Entry) => Entry | undefined;

export const EVERYTHING = { generation: 0, earlier: true, from: 0 };

export function termsOf({ consent, sharing }: Ledger): Terms {
  const { generation, earlier, from, withdrawnAt }: Omit<Terms, 'isWithdrawn'> = sharing ?? EVERYTHING;
  return { generation, earlier, from, withdrawnAt, isWithdrawn: !consent && sharing !== undefined };
}

export function hasEverConsented({ consent, sharing, charges, lot }: Ledger): boolean {
  return consent || sharing !== undefined || charges.length > 0 || lot !== undefined;
}

/** Repeating a call changes nothing, so an app may make it on every page. */
export function giveConsent(ledger: Ledger, now: number, asked?: boolean): void {
  const { consent, sharing } = ledger;
  // An earlier version kept no record of when consent was withdrawn, so all of its events are left out.
  const earlier = asked ?? (!consent && !sharing && hasEverConsented(ledger) ? false : undefined);
  const next = generationOf(ledger) + 1;
  if (earlier === false && !(consent && sharing?.earlier === false)) {
    ledger.sharing = { generation: next, earlier, from: now };
    dropUnsent(ledger);
  } else if (earlier && sharing && (!consent || sharing.from > 0)) ledger.sharing = { ...EVERYTHING, generation: next };
  else if (sharing && !consent) ledger.sharing = { ...sharing, from: now };
  ledger.consent = true;
}

export function withdrawConsent(ledger: Ledger, now: number): void {
  if (ledger.consent) ledger.sharing = { ...EVERYTHING, withdrawnAt: now, ...ledger.sharing };
  ledger.consent = false;
  dropUnsent(ledger);
  refundUnused(ledger);
}

/** The ratings and clicks of the entry that reports may use, if there are any. */
export function shareableOf(entry: Entry | undefined, terms: Terms): Entry | undefined {
  const { generation, withdrawnAt = Infinity } = terms;
  const mark = entry?.sharing;
  const earlier = terms.earlier && (entry?.time ?? 0) <= withdrawnAt;
  const part = mark && mark.generation >= generation ? mark.part : earlier ? undefined : null;
  return part === undefined ? (isUsed(entry) ? entry : undefined) : (part ?? undefined);
}

/** Enters ratings or clicks, and keeps the part that may be shared in step. `editPart` enters those of them that may. */
export function underTerms(terms: Terms, edit: Edit, editPart = edit, mayShareAll = editPart === edit): Edit {
  return (old) => {
    const entry = edit(old);
    if (!entry || entry === old) return entry;
    const generation = Math.max(terms.generation, old?.sharing?.generation ?? 0);
    // Consent may have changed in another tab since the event.
    const isWithheld = terms.isWithdrawn || generation > terms.generation;
    const before = shareableOf(old, terms);
    if (!isWithheld && mayShareAll && (before === old || !isUsed(old)))
      return Object.assign({}, entry, {
        sharing: terms.earlier && terms.withdrawnAt === undefined ? undefined : { generation },
      });
    return { ...entry, sharing: { generation, part: usesOf(isWithheld ? before : editPart(before)) } };
  };
}

/** As the user is shown it. */
export function exported(entry: Entry, terms: Terms): HistoryEntry {
  const { sharing: _mark, source: _source, others: _others, ...plain } = entry;
  const part = shareableOf(entry, terms);
  return part === entry || !isUsed(entry) ? plain : { ...plain, shareable: part ?? null };
}

function isUsed(entry?: Entry): boolean {
  return (entry?.rating ?? entry?.clicks) !== undefined;
}

function usesOf(entry?: Entry): HistoryEntry | null {
  if (!entry) return null;
  const { item, time, rating, clicks, events, visits, earlierTime, imported } = entry;
  return { item, time, rating, clicks, events, visits, earlierTime, imported };
}
