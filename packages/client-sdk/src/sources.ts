import { total } from '@hushrec/shared/math';
import type { HistoryEntry, SourceCounts } from './api.js';

// An entry may hold clicks from several devices. Each device's count only grows, so keeping the greater of two counts
// from one source merges exports in any order and any number of times: a grow-only counter (Shapiro et al. 2011).

export interface Sources {
  /** Names this device's own count of the item. It is drawn for each item, so it is no id of the device. */
  source?: number;
  /** What `importData` has added to the entry's counts. */
  others?: SourceCounts[];
}
type Entry = HistoryEntry & Sources;

export function newSource(): number {
  // It only tells counts apart, and is in no report, so it needs no CSPRNG.
  // oxlint-disable-next-line no-restricted-properties
  return Math.floor(Math.random() * 2 ** 32);
}

/** Clicks that an earlier version recorded are named by their time, as they are in its exports. */
export function sourceOf(old: Entry | undefined, fresh?: number): number | undefined {
  return old?.source ?? (old?.clicks === undefined || old.others ? fresh : old.time);
}

export function countsBySource(entry?: Entry): SourceCounts[] {
  if (entry?.clicks === undefined) return [];
  const { clicks, events, others = [] } = entry;
  const source = sourceOf(entry);
  const ofOthers = (type: string): number => total(others.map((other) => new Map(other.events).get(type) ?? 0));
  const own = {
    clicks: clicks - total(others.map((other) => other.clicks)),
    events: events?.map(([type, count]): [string, number] => [type, count - ofOthers(type)]),
  };
  return source === undefined ? others : [{ source, ...own }, ...others];
}
