import * as v from 'valibot';
import { hashText } from '../../shared/math/hash.js';
import { finite } from '../../shared/protocol/schemas.js';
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
const shardSchema = v.array(v.object({ item: v.string(), rating: amount, clicks: amount, time: finite }));

export class History {
  /** Set while a part of the stored history cannot be read. The rest is still used. */
  damage?: HushrecError;
  private readonly slots: Slot<HistoryEntry[]>[];
  private readonly inTurn = newQueue();
  private shards: HistoryEntry[][] = [];
  private latest = 0;

  constructor({ storage, prefix }: Home) {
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

  /** Replaces the item's entry with what `change` returns, or removes it. */
  change(item: string, change: (old?: HistoryEntry) => Partial<HistoryEntry> | undefined): Promise<void> {
    return this.inTurn(async () => {
      // Never the same time twice, so that the order of events survives a reload.
      const time = (this.latest = Math.max(Date.now(), this.latest + 1));
      const shard = hashText(item) % SHARDS;
      this.shards[shard] = await this.slots[shard].update((entries) => {
        const position = entries.findIndex((entry) => entry.item === item);
        const [old] = position < 0 ? [] : entries.splice(position, 1);
        const changed = change(old);
        if (changed) entries.push({ ...changed, item, time });
      });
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

/** The entries that a model of this kind of feedback learns from. */
export function eventsOf(entries: HistoryEntry[], feedback: Feedback, rowOf: (item: string) => number): Events {
  const valueOf = (entry: HistoryEntry): number | undefined => (feedback === 'ratings' ? entry.rating : entry.clicks);
  const relevant = entries.filter((entry) => valueOf(entry) !== undefined);
  return {
    rows: Int32Array.from(relevant, ({ item }) => rowOf(item)),
    keys: Uint32Array.from(relevant, ({ item }) => hashText(item)),
    values: Float64Array.from(relevant, (entry) => valueOf(entry) ?? 0),
  };
}
