import * as v from 'valibot';
import { hashText } from '../../shared/math/hash.js';
import { DAY_MILLISECONDS } from '../../shared/privacy/filter.js';
import { finite } from '../../shared/protocol/schemas.js';
import { VISIT_GAP_DAYS, type LiveEvents } from '../../shared/recipes/live/contract.js';
import type { Events } from '../../shared/recipes/model.js';
import type { Feedback } from '../../shared/recipes/task.js';
import type { HistoryEntry } from './api.js';
import type { HushrecError } from './errors.js';
import { newQueue } from './queue.js';
import type { Home } from './storage/home.js';
import { Slot } from './storage/slot.js';

/** The history is spread over this many keys, so that a new event rewrites only a small part of it. */
const SHARDS = 64;
const amount = v.optional(finite);
const shardSchema = v.array(
  v.object({
    item: v.string(),
    rating: amount,
    clicks: amount,
    shown: amount,
    skipped: v.optional(v.boolean()),
    preferredTo: v.optional(v.array(v.string())),
    time: finite,
    visits: amount,
    earlierTime: amount,
  }),
);

export class History {
  /** Set while a part of the stored history cannot be read. The rest is still used. */
  damage?: HushrecError;
  private readonly slots: Slot<HistoryEntry[]>[];
  private readonly inTurn = newQueue();
  private shards: HistoryEntry[][] = [];
  private latest = 0;

  constructor(
    { storage, prefix }: Home,
    private readonly now: () => number,
  ) {
    this.slots = Array.from(
      { length: SHARDS },
      (_, i) =>
        new Slot(
          storage,
          `${prefix}history:${i}`,
          shardSchema,
          () => [],
          (entries) => [...entries],
        ),
    );
  }

  /** Reads what is stored, other tabs' events included. */
  load(): Promise<void> {
    return this.inTurn(async () => {
      this.damage = undefined;
      const read = (slot: Slot<HistoryEntry[]>): Promise<HistoryEntry[]> =>
        slot.read().catch((error: HushrecError) => {
          if (error.code !== 'storage-corrupt') throw error;
          this.damage = error;
          return [];
        });
      this.shards = await Promise.all(this.slots.map(read));
      this.latest = this.shards.flat().reduce((latest, { time }) => Math.max(latest, time), this.latest);
    });
  }

  /** Oldest first. */
  entries(): HistoryEntry[] {
    return this.shards.flat().sort((a, b) => a.time - b.time);
  }

  /** Replaces the item's entry with what `change` makes of it, or removes it. Gives the new entry. */
  change(
    item: string,
    change: (old?: HistoryEntry) => Partial<HistoryEntry> | undefined,
  ): Promise<HistoryEntry | undefined> {
    return this.inTurn(async () => {
      // Never the same time twice, so that the order of events survives a reload.
      const now = (this.latest = Math.max(this.now(), this.latest + 1));
      const shard = hashText(item) % SHARDS;
      let entry: HistoryEntry | undefined;
      this.shards[shard] = await this.slots[shard].update((entries) => {
        const position = entries.findIndex((other) => other.item === item);
        const [old] = position < 0 ? [] : entries.splice(position, 1);
        const changes = change(old);
        // Only a rating or a click moves an entry, because the order of those shapes what is sent.
        const time = old && changes && !('rating' in changes || 'clicks' in changes) ? old.time : now;
        entry = changes && { ...old, ...changes, ...(old && revisit(old, time)), item, time };
        if (entry) entries.push(entry);
      });
      return entry;
    });
  }

  idle(): Promise<void> {
    return this.inTurn(async () => {});
  }

  erase(): Promise<void> {
    return this.inTurn(async () => {
      await Promise.all(this.slots.map((slot) => slot.erase()));
      [this.shards, this.damage] = [[], undefined];
    });
  }
}

function revisit(old: HistoryEntry, time: number): Partial<HistoryEntry> | undefined {
  const isLaterVisit = (old.rating ?? old.clicks) !== undefined && time - old.time > VISIT_GAP_DAYS * DAY_MILLISECONDS;
  return isLaterVisit ? { visits: (old.visits ?? 1) + 1, earlierTime: old.time } : undefined;
}

export function valueOf(entry: HistoryEntry, feedback: Feedback): number | undefined {
  return feedback === 'ratings' ? entry.rating : entry.clicks;
}

/** The entries that a model of this kind of feedback learns from. */
export function eventsOf(entries: HistoryEntry[], feedback: Feedback, rowOf: (item: string) => number): Events {
  const relevant = entries.filter((entry) => valueOf(entry, feedback) !== undefined);
  return {
    rows: new Int32Array(relevant.map(({ item }) => rowOf(item))),
    keys: new Uint32Array(relevant.map(({ item }) => hashText(item))),
    values: new Float64Array(relevant.map((entry) => valueOf(entry, feedback) ?? 0)),
  };
}

/** The same with their times, from entries that are oldest first. Those after `since` are new. */
export function liveEventsOf(
  entries: HistoryEntry[],
  feedback: Feedback,
  rowOf: (item: string) => number,
  now: number,
  since = Infinity,
): LiveEvents {
  const relevant = entries.filter((entry) => valueOf(entry, feedback) !== undefined);
  const column = (read: (entry: HistoryEntry) => number): Float64Array => new Float64Array(relevant.map(read));
  const ageOf = (time = -Infinity): number => Math.max(0, now - time) / DAY_MILLISECONDS;
  return {
    ...eventsOf(relevant, feedback, rowOf),
    ages: column(({ time }) => ageOf(time)),
    visits: column(({ visits = 1 }) => visits),
    earlierAges: column(({ earlierTime }) => ageOf(earlierTime)),
    firstNew: relevant.filter(({ time }) => time <= since).length,
  };
}
