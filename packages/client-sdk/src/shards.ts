import { hashText, noteWork } from '@hushrec/shared/math';
import { MOST_ENTRIES_SHARED } from '@hushrec/shared/ranking';
import type { HistoryEntry } from './api.js';
import { type Entry, shareableOf, type Terms } from './sharing/consent.js';

/** The history is spread over this many keys, so that a new event rewrites only a small part of it. */
export const SHARDS = 64;
/** Finding an entry's shareable part and sorting it takes about as long as this many multiplications. */
const WORK_PER_ENTRY = 32;

/** Of what reports may use, the latest entries of each shard, oldest first. */
export function sharedEntries(shards: Entry[][], terms: Terms): HistoryEntry[] {
  const latestOf = (shard: Entry[]): Entry[] => {
    noteWork(WORK_PER_ENTRY * shard.length);
    const parts = shard.map((entry) => shareableOf(entry, terms)).filter(Boolean) as Entry[];
    return parts.sort(byTime).slice(-MOST_ENTRIES_SHARED / SHARDS);
  };
  return joined(shards.map(latestOf)).sort(byTime);
}

/** For a history that is not stored. One that is too short to fill a shard can stay in one. */
export function shardsOf(entries: Entry[]): Entry[][] {
  if (entries.length <= MOST_ENTRIES_SHARED / SHARDS) return [entries];
  const shards = Array.from({ length: SHARDS }, (): Entry[] => []);
  for (const entry of entries) shards[shardOf(entry.item)].push(entry);
  return shards;
}

/** Many times faster than `flat`. After an erasure, the list of shards may have holes. */
export function joined(shards: Entry[][]): Entry[] {
  return ([] as Entry[]).concat(...shards.filter(Boolean));
}

export function byTime(a: { time: number }, b: { time: number }): number {
  return a.time - b.time;
}

export function shardOf(item: string): number {
  return hashText(item) % SHARDS;
}
