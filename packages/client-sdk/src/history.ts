import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { newQueue } from '@hushrec/shared/queue';
import type { HistoryEntry } from './api.js';
import { type Change, changed, timeAfter, type Use, used, usedOnce } from './entry.js';
import type { HushrecError } from './errors.js';
import { shardSchema, unsavedSchema } from './history-schema.js';
import { byTime, joined, shardOf, SHARDS, sharedEntries } from './shards.js';
import { CLOCK_SLACK } from './sharing/clock-steps.js';
import { type Edit, type Entry, EVERYTHING, type Terms, underTerms } from './sharing/consent.js';
import { newSource } from './sources.js';
import type { Home } from './storage/home.js';
import { Slot } from './storage/slot.js';

/** Clicks on an item that a live catalogue no longer lists are kept this long, in case it comes back. */
const UNLISTED_CLICKS_DAYS = 365;

/** Only a shard's latest entries keep their details, and fewer their vectors. That bounds what they add to the storage and to a reading. */
export const KEPT_IN_SHARD = { details: 8, vectors: 2 };

/** What consent allows for an event: how it may be shared, and whether it may be written to the device. */
export type Permission = Terms & { mayStore: boolean };

/** Consent as this page knows it, and as it is stored, where another tab may have changed it. */
export interface Permissions {
  known(): Permission;
  stored(): Promise<Permission>;
}

type Unsaved = Use & { terms?: Terms };
type ShardEdit = (entries: Entry[]) => unknown;

export class History {
  /** Set while a part of the stored history cannot be read. The rest is still used. */
  damage?: HushrecError;
  /** The time of the latest event. */
  latest = 0;
  private readonly slots: Slot<Entry[]>[];
  private readonly unsaved: Slot<Unsaved[]>;
  /** Events that are recorded and not yet stored, and whether each has been left for another page too. */
  private readonly waiting = new Set<{ use: Use; terms: Permission; isLeft: boolean }>();
  /** Changes that may not be stored before consent. They are made again on each reading of the stored history. */
  private readonly inMemory = new Map<number, ShardEdit[]>();
  private readonly inTurn = newQueue();
  private shards: Entry[][] = [];

  constructor(
    { storage, immediate, prefix }: Home,
    private readonly now: () => number,
    private readonly permissions: Permissions,
  ) {
    this.unsaved = new Slot(immediate, `${prefix}history:unsaved`, unsavedSchema, () => []);
    this.slots = Array.from(
      { length: SHARDS },
      (_, i) =>
        new Slot<Entry[]>(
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
      const read = <T>(slot: Slot<T[]>): Promise<T[]> =>
        slot.read().catch((error: HushrecError) => {
          if (error.code !== 'storage-corrupt') throw error;
          this.damage = error;
          return [];
        });
      // A store that is full must not keep the history from opening.
      if (this.inMemory.size > 0 && (await this.permissions.stored()).mayStore)
        await this.storeFromMemory().catch(() => {});
      const [unsaved, shards] = await Promise.all([read(this.unsaved), Promise.all(this.slots.map(read))]);
      this.shards = shards;
      if (unsaved.length > 0) await this.storeUnsaved(unsaved).catch(() => {});
      for (const [shard, edits] of this.inMemory) for (const edit of edits) edit(shards[shard]);
      this.latest = joined(shards).reduce((latest, { time }) => Math.max(latest, time), this.latest);
    });
  }

  /** Oldest first. */
  entries(): Entry[] {
    return joined(this.shards).sort(byTime);
  }

  shared(terms: Terms): HistoryEntry[] {
    return sharedEntries(this.shards, terms);
  }

  /** Notes something that no report uses, such as an impression. Gives the item's new entry. */
  change(item: string, change: Change): Promise<HistoryEntry | undefined> {
    const time = this.nextTime();
    return this.editEntry(item, () => (old) => changed(item, old, change, time));
  }

  /** Records a rating, or some clicks. Gives the new entry. */
  use(item: string, amounts: Pick<Use, 'rating' | 'clicks' | 'events' | 'details'>): Promise<HistoryEntry | undefined> {
    const use: Use = { ...amounts, item, time: this.nextTime(), source: newSource() };
    const event = { use, terms: this.permissions.known(), isLeft: false };
    if (event.terms.mayStore) this.waiting.add(event);
    return this.editEntry(item, (terms) =>
      underTerms((event.terms = terms), (old) =>
        !event.isLeft ? used(old, use) : this.waiting.has(event) ? usedOnce(old, use) : old,
      ),
    ).finally(() => this.waiting.delete(event));
  }

  /** Enters what happened before or elsewhere, with one write for each shard. */
  addPast(edits: Map<string, (terms: Terms) => Edit>): Promise<void> {
    const shards = new Map<number, [string, (terms: Terms) => Edit][]>();
    for (const edit of edits) getOrSet(shards, shardOf(edit[0]), []).push(edit);
    const permission = this.permissions.stored();
    return this.inTurn(async () => {
      const terms = await permission;
      for (const [shard, own] of shards) {
        await this.editShard(shard, terms, (entries) => {
          for (const [item, editUnder] of own) replace(entries, item, editUnder(terms));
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
    const events = [...this.waiting];
    if (events.every(({ isLeft }) => isLeft)) return;
    const uses = events.map(({ use, terms }) => ({ ...use, terms }));
    for (const event of events) event.isLeft = true;
    for (const use of uses) enterOnce((this.shards[shardOf(use.item)] ??= []), use);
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
    if (shard >= 0) await this.inTurn(() => this.amend(shard, isStale, () => undefined));
  }

  /** Events that a wrong clock dated ahead would pass for the latest ones until that date. They are moved to the last day. */
  async correctTimes(): Promise<void> {
    const now = this.now();
    const isAhead = ({ time }: Entry): boolean => time > now + CLOCK_SLACK;
    const step = joined(this.shards).reduce((latest, { time }) => Math.max(latest, time), 0) - now;
    const moved = (time: number): number => (time > now ? Math.max(time - step, now - DAY_MILLISECONDS) : time);
    const corrected = ({ time, earlierTime, sharing, ...rest }: Entry): Entry => ({
      ...rest,
      time: moved(time),
      earlierTime: earlierTime && moved(earlierTime),
      sharing: sharing && { ...sharing, part: sharing.part && corrected(sharing.part) },
    });
    for (const [shard, entries] of this.shards.entries())
      if (entries?.some(isAhead)) await this.inTurn(() => this.amend(shard, isAhead, corrected));
  }

  /** Erases the item's entry, and every mention of it in the others. */
  remove(item: string): Promise<void> {
    const mentions = (entry: Entry): boolean => entry.item === item || Boolean(entry.preferredTo?.includes(item));
    const without = (entry: Entry): Entry | undefined =>
      entry.item === item ? undefined : { ...entry, preferredTo: entry.preferredTo?.filter((loser) => loser !== item) };
    return this.inTurn(async () => {
      for (let shard = 0; shard < SHARDS; shard++)
        if (shard === shardOf(item) || this.shards[shard]?.some(mentions)) await this.amend(shard, mentions, without);
    });
  }

  /** Another tab has erased this item or, with null, everything. It could not reach what is only in memory here. */
  async hearErasure(item: string | null): Promise<void> {
    // What was left for another page is entered from storage, unless that is what has been erased.
    for (const event of this.waiting) if (event.isLeft) this.waiting.delete(event);
    if (this.inMemory.size > 0)
      await (item === null ? this.inTurn(async () => this.inMemory.clear()) : this.remove(item));
  }

  idle(): Promise<void> {
    return this.inTurn(async () => {});
  }

  erase(): Promise<void> {
    // At once, since a closing page drafts from memory.
    this.shards = [];
    return this.inTurn(async () => {
      this.inMemory.clear();
      await Promise.all([...this.slots, this.unsaved].map((slot) => slot.erase()));
      [this.shards, this.damage] = [[], undefined];
    });
  }

  private nextTime(): number {
    return (this.latest = timeAfter(this.latest, this.now()));
  }

  private async storeUnsaved(uses: Unsaved[]): Promise<void> {
    for (const use of uses) await this.store(shardOf(use.item), (entries) => enterOnce(entries, use));
    await this.unsaved.erase();
  }

  /** Consent is read in the order of the app's calls, even if it awaits none of them. */
  private editEntry(item: string, editUnder: (terms: Permission) => Edit): Promise<HistoryEntry | undefined> {
    const permission = this.permissions.stored();
    return this.inTurn(async () => {
      const terms = await permission;
      const edit = editUnder(terms);
      let entry: HistoryEntry | undefined;
      await this.editShard(shardOf(item), terms, (entries) => (entry = replace(entries, item, edit)));
      return entry;
    });
  }

  private async editShard(shard: number, { mayStore }: Permission, change: ShardEdit): Promise<void> {
    const edit: ShardEdit = (entries) => {
      change(entries);
      dropOldDetails(entries);
    };
    if (mayStore) return this.storeFromMemory().then(() => this.store(shard, edit));
    getOrSet(this.inMemory, shard, []).push(edit);
    edit((this.shards[shard] ??= []));
  }

  /** Erasing or correcting needs no consent, and writes only to a shard that has such an entry. */
  private async amend(
    shard: number,
    isAffected: (entry: Entry) => boolean,
    remainder: (entry: Entry) => Entry | undefined,
  ): Promise<void> {
    const edit: ShardEdit = (entries) => {
      for (const entry of entries.splice(0)) {
        const left = isAffected(entry) ? remainder(entry) : entry;
        if (left) entries.push(left);
      }
    };
    const slot = this.slots[shard];
    if ((await slot.read()).some(isAffected)) await slot.update(edit);
    this.inMemory.get(shard)?.push(edit);
    edit((this.shards[shard] ??= []));
  }

  private async storeFromMemory(): Promise<void> {
    for (const [shard, edits] of this.inMemory) {
      await this.store(shard, (entries) => edits.forEach((edit) => edit(entries)));
      this.inMemory.delete(shard);
    }
  }

  private async store(shard: number, edit: ShardEdit): Promise<void> {
    this.shards[shard] = await this.slots[shard].update(edit);
  }
}

function enterOnce(entries: Entry[], use: Unsaved): void {
  const edit = underTerms(use.terms ?? { ...EVERYTHING, isWithdrawn: false }, (old) => usedOnce(old, use));
  replace(entries, use.item, edit);
  dropOldDetails(entries);
}

function dropOldDetails(entries: Entry[]): void {
  const latestFirst = entries.filter(({ details }) => details).sort((a, b) => byTime(b, a));
  latestFirst.forEach((entry, age) => {
    const isOld = age >= KEPT_IN_SHARD.details;
    if (isOld || (age >= KEPT_IN_SHARD.vectors && entry.details?.vector))
      entries[entries.indexOf(entry)] = {
        ...entry,
        details: isOld ? undefined : { ...entry.details, vector: undefined },
      };
  });
}

function replace(entries: Entry[], item: string, edit: Edit): Entry | undefined {
  const position = entries.findIndex((other) => other.item === item);
  const entry = edit(position < 0 ? undefined : entries.splice(position, 1)[0]);
  if (entry) entries.push(entry);
  return entry;
}

function getOrSet<K, V>(map: Map<K, V>, key: K, initial: V): V {
  return map.get(key) ?? (map.set(key, initial), initial);
}
