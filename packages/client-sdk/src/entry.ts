import { EVENT_LIMITS } from '@hushrec/shared/parameters';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { VISIT_GAP_DAYS } from '@hushrec/shared/ranking';
import type { HistoryEntry, OnShelf } from './api.js';
import { CLOCK_SLACK } from './sharing/clock-steps.js';
import { sourceOf, type Sources } from './sources.js';

// How events change an item's entry in the history. A replay does this millions of times, so the common path uses
// Object.assign, which Node.js 20 runs several times faster than a spread with further fields.

/** One event. Its `clicks` and `events` are added to the entry's. */
export type Use = Pick<HistoryEntry, 'item' | 'time' | 'rating' | 'clicks' | 'events' | 'details'> & {
  source?: number;
  /** With this, it goes into the log of shelves and not into the item's entry. */
  onShelf?: OnShelf;
};
export type Change = (old?: HistoryEntry) => Partial<HistoryEntry & Sources> | undefined;

export function used(old: HistoryEntry | undefined, use: Use): HistoryEntry | undefined {
  const { item, time, rating, clicks, details } = use;
  const source = sourceOf(old, use.source);
  return changed(
    item,
    old,
    () => Object.assign(clicks === undefined ? { rating } : countsOf(old, use), { source }, details && { details }),
    time,
  );
}

/** For an event that may have been entered already, by this page or the next. */
export function usedOnce(old: HistoryEntry | undefined, use: Use): HistoryEntry | undefined {
  return old && old.time >= use.time ? old : used(old, use);
}

export function changed(
  item: string,
  old: HistoryEntry | undefined,
  change: Change,
  now: number,
): HistoryEntry | undefined {
  const changes = change(old);
  // Only a rating or a click moves an entry, because the order of those shapes what is sent.
  const time = old && changes && !('rating' in changes || 'clicks' in changes) ? old.time : now;
  return changes && (Object.assign({}, old, changes, old && revisit(old, time), { item, time }) as HistoryEntry);
}

function revisit(old: HistoryEntry, time: number): Partial<HistoryEntry> | undefined {
  const isLaterVisit = (old.rating ?? old.clicks) !== undefined && time - old.time > VISIT_GAP_DAYS * DAY_MILLISECONDS;
  return isLaterVisit ? { visits: (old.visits ?? 1) + 1, earlierTime: old.time } : undefined;
}

/** `uses` are one item's, oldest first. Those within the span of earlier imports are taken to be the same again. */
export function withPast(old: HistoryEntry | undefined, uses: Use[]): (HistoryEntry & Sources) | undefined {
  const [from, until] = old?.imported ?? [Infinity, -Infinity];
  const fresh = uses.filter(({ time }) => time < from || time > until);
  const past = fresh.reduce(used, undefined as HistoryEntry | undefined);
  if (!past) return old;
  const imported: [number, number] = [Math.min(from, fresh[0].time), Math.max(until, past.time)];
  // Two devices that import the same orders then name the same source.
  const source = sourceOf(old, fresh[0].time);
  if (!old || (old.rating ?? old.clicks) === undefined) return { ...old, ...past, imported, source };
  const [earlier, later] = old.time > past.time ? [past, old] : [old, past];
  const isApart = revisit(earlier, later.time) !== undefined;
  const earlierTime = Math.max(later.earlierTime ?? 0, (isApart ? earlier.time : earlier.earlierTime) ?? 0);
  const visits = (earlier.visits ?? 1) + (later.visits ?? 1) - Number(!isApart);
  const counts = past.clicks === undefined ? undefined : countsOf(old, past);
  return { ...earlier, ...later, ...counts, ...(earlierTime > 0 && { visits, earlierTime }), imported, source };
}

export function countsOf(
  old: Partial<HistoryEntry> | undefined,
  { clicks = 0, events }: Partial<Use>,
): Partial<HistoryEntry> {
  const sum = (a: number, b = 0): number => Math.min(a + b, Number.MAX_SAFE_INTEGER);
  if (!events && !old?.events) return { clicks: sum(clicks, old?.clicks) };
  const byType = new Map(old?.events);
  for (const [type, count] of events ?? []) byType.set(type, sum(count, byType.get(type)));
  return {
    clicks: sum(clicks, old?.clicks),
    ...(byType.size > 0 && { events: [...byType].slice(0, EVENT_LIMITS.types) }),
  };
}

/** An event's time. It is never the same twice, so that the order of events survives a reload. */
export function timeAfter(latest: number, now: number): number {
  return latest > now + CLOCK_SLACK ? now : Math.max(now, latest + 1);
}
