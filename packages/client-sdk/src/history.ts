import * as v from 'valibot';
import { hashText } from '@hushrec/shared/math';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { finite } from '@hushrec/shared/protocol';
import { newQueue } from '@hushrec/shared/queue';
import { MOST_ENTRIES_SHARED } from '@hushrec/shared/recipes';
import type { HistoryEntry } from './api.js';
import { changed, used, usedOnce, withPast, type Change, type Use } from './entry.js';
import type { HushrecError } from './errors.js';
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
    events: v.optional(v.array(v.tuple([v.string(), finite]))),
    imported: v.optional(v.tuple([finite, finite])),
  }),
);

export class History {
  /** Set while a part of the stored history cannot be read. The rest is still used. */
  damage?: HushrecError;
  private readonly slots: Slot<HistoryEntry[]>[];
  private readonly unsaved: Slot<HistoryEntry[]>;
  /** Events that are recorded and not yet stored, and whether each has been left for another page too. */
  private readonly waiting = new Map<Use, boolean>();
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
      this.latest = joined(shards).reduce((latest, { time }) => Math.max(latest, time), this.latest);
    });
  }

  /** Oldest first. */
  entries(): HistoryEntry[] {
    return joined(this.shards).sort(byTime);
  }

  /** The latest entries of each shard, oldest first. */
  shared(): HistoryEntry[] {
    return joined(this.shards.map((shard) => shard.slice(-MOST_ENTRIES_SHARED / SHARDS))).sort(byTime);
  }

  /** Replaces the item's entry with what `change` makes of it, or removes it. Gives the new entry. */
  change(item: string, change: Change): Promise<HistoryEntry | undefined> {
    const time = this.nextTime();
    return this.inTurn(() => this.store(item, (old) => changed(item, old, change, time)));
  }

  /** Records a rating, or some clicks. Gives the new entry. */
  use(item: string, amounts: Pick<Use, 'rating' | 'clicks' | 'events'>): Promise<HistoryEntry | undefined> {
    const use: Use = { ...amounts, item, time: this.nextTime() };
    this.waiting.set(use, false);
    return this.inTurn(() => this.store(item, (old) => (this.waiting.get(use) ? usedOnce : used)(old, use))).finally(
      () => this.waiting.delete(use),
    );
  }

  /** Enters events from before, with one write for each shard. */
  addPast(uses: Use[]): Promise<void> {
    const shards = new Map<number, Map<string, Use[]>>();
    for (const use of uses.sort(byTime)) {
      const byItem = getOrSet(shards, shardOf(use.item), new Map<string, Use[]>());
      getOrSet(byItem, use.item, []).push(use);
    }
    return this.inTurn(async () => {
      for (const [shard, byItem] of shards) {
        this.shards[shard] = await this.slots[shard].update((entries) => {
          for (const [item, own] of byItem) replace(entries, item, (old) => withPast(old, own));
          entries.sort(byTime);
        });
      }
    });
  }

  /**
   * For a closing page. A click on a link is recorded as the page goes, too late to read and rewrite its shard. So
   * such events are entered in memory, and left in one write for the next page to store.
   */
  saveWaiting(): void {
    const uses = [...this.waiting.keys()];
    if (uses.every((use) => this.waiting.get(use))) return;
    for (const use of uses) {
      this.waiting.set(use, true);
      replace((this.shards[shardOf(use.item)] ??= []), use.item, (old) => usedOnce(old, use));
    }
    this.unsaved.writeNow(uses);
  }

  /** Keeps the history bounded as items come and go. What the user has said, by a rating or a choice, always stays. */
  async dropStale(isListed: (item: string) => boolean): Promise<void> {
    const cutoff = this.now() - UNLISTED_CLICKS_DAYS * DAY_MILLISECONDS;
    const isStale = ({ item, time, rating, preferredTo }: HistoryEntry): boolean =>
      time < cutoff && (rating ?? preferredTo) === undefined && !isListed(item);
    // One shard at a time, since the server chooses what is listed, and could time more writes than that.
    // It is the one with the most to drop, or entries could go stale faster than they are dropped.
    const counts = Array.from(this.shards, (entries = []) => entries.filter(isStale).length);
    const shard = counts.indexOf(Math.max(1, ...counts));
    if (shard < 0) return;
    await this.inTurn(async () => {
      this.shards[shard] = await this.slots[shard].update((entries) =>
        entries.splice(0, Infinity, ...entries.filter((entry) => !isStale(entry))),
      );
    });
  }

  idle(): Promise<void> {
    return this.inTurn(async () => {});
  }

  erase(): Promise<void> {
    // At once, since a closing page drafts from memory.
    this.shards = [];
    return this.inTurn(async () => {
      await Promise.all([...this.slots, this.unsaved].map((slot) => slot.erase()));
      [this.shards, this.damage] = [[], undefined];
    });
  }

  /** Never the same time twice, so that the order of events survives a reload. */
  private nextTime(): number {
    return (this.latest = Math.max(this.now(), this.latest + 1));
  }

  private async storeUnsaved(uses: Use[]): Promise<void> {
    for (const use of uses) await this.store(use.item, (old) => usedOnce(old, use));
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

/** Many times faster than `flat`. After an erasure, the list of shards may have holes. */
function joined(shards: HistoryEntry[][]): HistoryEntry[] {
  return ([] as HistoryEntry[]).concat(...shards.filter(Boolean));
}

function byTime(a: { time: number }, b: { time: number }): number {
  return a.time - b.time;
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

function getOrSet<K, V>(map: Map<K, V>, key: K, initial: V): V {
  return map.get(key) ?? (map.set(key, initial), initial);
}
