import * as v from 'valibot';
import { hashText } from '../../shared/math/hash.js';
import { DAY_MILLISECONDS } from '../../shared/privacy/filter.js';
import { finite } from '../../shared/protocol/schemas.js';
import { VISIT_GAP_DAYS } from '../../shared/recipes/live/contract.js';
import type { HistoryEntry } from './api.js';
import type { HushrecError } from './errors.js';
import { newQueue } from './queue.js';
import type { Home } from './storage/home.js';
import { Slot } from './storage/slot.js';

/** The history is spread over this many keys, so that a new event rewrites only a small part of it. */
const SHARDS = 64;
/** Clicks on an item that a live catalogue no longer lists are kept this long, in case it comes back. */
const UNLISTED_CLICKS_DAYS = 365;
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

type Change = (old?: HistoryEntry) => Partial<HistoryEntry> | undefined;

export class History {
  /** Set while a part of the stored history cannot be read. The rest is still used. */
  damage?: HushrecError;
  private readonly slots: Slot<HistoryEntry[]>[];
  private readonly unsaved: Slot<HistoryEntry[]>;
  /** Events that are recorded and not yet stored. */
  private readonly waiting = new Set<{ item: string; change: Change; time: number }>();
  private readonly inTurn = newQueue();
  private shards: HistoryEntry[][] = [];
  private latest = 0;

  constructor(
    { storage, immediate, prefix }: Home,
    private readonly now: () => number,
  ) {
    this.unsaved = new Slot(immediate, `${prefix}history:unsaved`, shardSchema, () => []);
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
      const [unsaved, ...shards] = await Promise.all([this.unsaved, ...this.slots].map(read));
      this.shards = shards;
      // A store that is full must not keep the history from opening.
      if (unsaved.length > 0) await this.storeUnsaved(unsaved).catch(() => {});
      this.latest = this.shards.flat().reduce((latest, { time }) => Math.max(latest, time), this.latest);
    });
  }

  /** Oldest first. */
  entries(): HistoryEntry[] {
    return this.shards.flat().sort((a, b) => a.time - b.time);
  }

  /** Replaces the item's entry with what `change` makes of it, or removes it. Gives the new entry. */
  change(item: string, change: Change): Promise<HistoryEntry | undefined> {
    // Never the same time twice, so that the order of events survives a reload.
    const event = { item, change, time: (this.latest = Math.max(this.now(), this.latest + 1)) };
    this.waiting.add(event);
    return this.inTurn(async () => {
      const entry = await this.store(item, (old) => changed(item, old, change, event.time));
      if (!entry) await this.unsaved.erase();
      return entry;
    }).finally(() => this.waiting.delete(event));
  }

  /**
   * For a closing page. A click on a link is recorded as the page goes, too late to read and rewrite its shard. So
   * such events are entered in memory, and left in one write for the next page to store.
   */
  saveWaiting(): void {
    const entries = new Map<string, HistoryEntry>();
    for (const { item, change, time } of this.waiting) {
      const shard = (this.shards[shardOf(item)] ??= []);
      const entry = replace(shard, item, (old) => (old && old.time >= time ? old : changed(item, old, change, time)));
      if (entry) entries.set(item, entry);
      else entries.delete(item);
    }
    if (entries.size > 0) this.unsaved.writeNow([...entries.values()]);
  }

  /** Keeps the history bounded as items come and go. What the user has said, by a rating or a choice, always stays. */
  async dropStale(isListed: (item: string) => boolean): Promise<void> {
    const cutoff = this.now() - UNLISTED_CLICKS_DAYS * DAY_MILLISECONDS;
    const isStale = ({ item, time, rating, preferredTo }: HistoryEntry): boolean =>
      time < cutoff && (rating ?? preferredTo) === undefined && !isListed(item);
    for (const { item } of this.shards.flat().filter(isStale))
      await this.inTurn(() => this.store(item, (old) => (old && isStale(old) ? undefined : old)));
  }

  idle(): Promise<void> {
    return this.inTurn(async () => {});
  }

  erase(): Promise<void> {
    return this.inTurn(async () => {
      await Promise.all([...this.slots, this.unsaved].map((slot) => slot.erase()));
      [this.shards, this.damage] = [[], undefined];
    });
  }

  private async storeUnsaved(entries: HistoryEntry[]): Promise<void> {
    for (const entry of entries) await this.store(entry.item, (old) => (old && old.time >= entry.time ? old : entry));
    await this.unsaved.erase();
  }

  private async store(
    item: string,
    next: (old?: HistoryEntry) => HistoryEntry | undefined,
  ): Promise<HistoryEntry | undefined> {
    const shard = shardOf(item);
    let entry: HistoryEntry | undefined;
    this.shards[shard] = await this.slots[shard].update((entries) => (entry = replace(entries, item, next)));
    return entry;
  }
}

function shardOf(item: string): number {
  return hashText(item) % SHARDS;
}

function replace(
  entries: HistoryEntry[],
  item: string,
  next: (old?: HistoryEntry) => HistoryEntry | undefined,
): HistoryEntry | undefined {
  const position = entries.findIndex((other) => other.item === item);
  const entry = next(position < 0 ? undefined : entries.splice(position, 1)[0]);
  if (entry) entries.push(entry);
  return entry;
}

function changed(item: string, old: HistoryEntry | undefined, change: Change, now: number): HistoryEntry | undefined {
  const changes = change(old);
  // Only a rating or a click moves an entry, because the order of those shapes what is sent.
  const time = old && changes && !('rating' in changes || 'clicks' in changes) ? old.time : now;
  return changes && { ...old, ...changes, ...(old && revisit(old, time)), item, time };
}

function revisit(old: HistoryEntry, time: number): Partial<HistoryEntry> | undefined {
  const isLaterVisit = (old.rating ?? old.clicks) !== undefined && time - old.time > VISIT_GAP_DAYS * DAY_MILLISECONDS;
  return isLaterVisit ? { visits: (old.visits ?? 1) + 1, earlierTime: old.time } : undefined;
}
