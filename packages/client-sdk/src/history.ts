import * as z from 'zod/mini';
import { hashText } from '../../shared/math/hash.js';
import type { Events } from '../../shared/recipes/model.js';
import type { Feedback } from '../../shared/recipes/task.js';
import type { HushrecError } from './errors.js';
import { Slot } from './storage/slot.js';
import type { DeviceStorage } from './storage/storage.js';

/** What the user did with one item. */
export interface HistoryEntry {
  item: string;
  rating?: number;
  clicks?: number;
  /** Milliseconds since 1970, of the latest change. */
  time: number;
}

/** The history is spread over this many keys, so that a new event rewrites only a small part of it. */
const SHARDS = 16;
const shardSchema = z.array(
  z.object({ item: z.string(), rating: z.optional(z.number()), clicks: z.optional(z.number()), time: z.number() }),
);

export class History {
  private readonly slots: Slot<HistoryEntry[]>[];
  private shards: HistoryEntry[][] = [];
  private latest = 0;

  constructor(storage: DeviceStorage, prefix: string) {
    this.slots = Array.from(
      { length: SHARDS },
      (_, i) => new Slot(storage, `${prefix}history:${i}`, shardSchema, () => []),
    );
  }

  /** Reads what is stored, other tabs' events included. A damaged part is left out and its error returned. */
  async load(): Promise<HushrecError | undefined> {
    let damage: HushrecError | undefined;
    const read = (slot: Slot<HistoryEntry[]>): Promise<HistoryEntry[]> =>
      slot.read().catch((error: HushrecError) => {
        if (error.code !== 'storage-corrupt') throw error;
        damage = error;
        return [];
      });
    this.shards = await Promise.all(this.slots.map(read));
    this.latest = this.shards.flat().reduce((latest, { time }) => Math.max(latest, time), this.latest);
    return damage;
  }

  /** Oldest first. */
  entries(): HistoryEntry[] {
    return this.shards.flat().sort((a, b) => a.time - b.time);
  }

  /** Replaces the item's entry with what `change` returns, or removes it. */
  async change(item: string, change: (old?: HistoryEntry) => Partial<HistoryEntry> | undefined): Promise<void> {
    // Never the same time twice, so that the order of events survives a reload.
    const time = (this.latest = Math.max(Date.now(), this.latest + 1));
    const shard = hashText(item) % SHARDS;
    this.shards[shard] = await this.slots[shard].update((entries) => {
      const position = entries.findIndex((entry) => entry.item === item);
      const [old] = position < 0 ? [] : entries.splice(position, 1);
      const changed = change(old);
      if (changed) entries.push({ ...changed, item, time });
    });
  }

  async erase(): Promise<void> {
    await Promise.all(this.slots.map((slot) => slot.erase()));
    this.shards = [];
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
