import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { newQueue } from '@hushrec/shared/queue';
import type { HistoryEntry, OnShelf } from './api.js';
import { type Change, changed, timeAfter, type Use, used, usedOnce } from './entry.js';
import type { HushrecError } from './errors.js';
import { shardSchema, unsavedSchema } from './history-schema.js';
import { byTime, joined, shardOf, SHARDS, sharedEntries } from './shards.js';
import { CLOCK_SLACK } from './sharing/clock-steps.js';
import { type Edit, type Entry, EVERYTHING, shareableOf, type Terms, underTerms } from './sharing/consent.js';
import { enterShelfEvent, MOST_SHELF_EVENTS } from './shelf-log.js';
import { newSource } from './sources.js';
import type { Home } from './storage/home.js';
import { Slot } from './storage/slot.js';

/** Clicks on an item that a live catalogue no longer lists are kept this long, in case it comes back. */
const UNLISTED_CLICKS_DAYS = 365;

/** Only a shard's latest entries keep their details, and fewer their vectors. That bounds what they add to the storage and to a reading. */
export const KEPT_IN_SHARD = { details: 8, vectors: 2 };

/** The log of shelves is kept as one more shard, after those of the items. */
const SHELF_LOG = SHARDS;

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
      { length: SHELF_LOG + 1 },
      (_, i) =>
        new Slot<Entry[]>(
          storage,
          `${prefix}history:${i === SHELF_LOG ? 'shelves' : i}`,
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
    return joined(this.shards.slice(0, SHARDS)).sort(byTime);
  }

  shared(terms: Terms): HistoryEntry[] {
    return sharedEntries(this.shards.slice(0, SHARDS), terms);
  }

  shelfLog(): Entry[] {
    return this.shards[SHELF_LOG] ?? [];
  }

  /** With the events that are still being stored, which would be too old for the next report. */
  sharedShelfLog(terms: Terms): Entry[] {
    const log = this.shelfLog().slice(-MOST_SHELF_EVENTS);
    for (const { use, terms: own } of this.waiting) if (use.onShelf) enterShelfEvent(log, use, own);
    return log.filter((entry) => shareableOf(entry, terms));
  }

  /** Notes something that no report uses, such as an impression. Gives the item's new entry. */
  change(item: string, change: Change): Promise<HistoryEntry | undefined> {
    const time = this.nextTime();
    return this.edit(shardOf(item), (entries) => replace(entries, item, (old) => changed(item, old, change, time)));
  }

  /** Records a rating, or some clicks. Gives the new entry. */
  use(item: string, amounts: Pick<Use, 'rating' | 'clicks' | 'events' | 'details'>): Promise<HistoryEntry | undefined> {
    const use: Use = { ...amounts, item, time: this.nextTime(), source: newSource() };
    return this.record(use, (entries, terms, isLeft) =>
      replace(
        entries,
        item,
        underTerms(terms, (old) => (isLeft ? usedOnce : used)(old, use)),
      ),
    );
  }

  /** The item is '' for a showing, or for the draw of an arm. */
  noteOnShelf(item: string, onShelf: OnShelf): Promise<unknown> {
    const use = { item, time: this.nextTime(), onShelf };
    return this.record(use, (log, terms) => void enterShelfEvent(log, use, terms));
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
    for (const use of uses) enterOnce((this.shards[shardFor(use)] ??= []), use);
    this.unsaved.writeNow(uses);
  }

  /** Keeps the history bounded as items come and go. What the user has said, by a rating or a choice, always stays. */
  async dropStale(isListed: (item: string) => boolean): Promise<void> {
    const cutoff = this.now() - UNLISTED_CLICKS_DAYS * DAY_MILLISECONDS;
    const isStale = ({ item, time, rating, preferredTo }: HistoryEntry): boolean =>
      time < cutoff && (rating ?? preferredTo) === undefined && !isListed(item);
    // One shard at a time, since the server chooses what is listed, and could time more writes than that.
    // It is the one with the most to drop, or entries could go stale faster than they are dropped.
    const counts = Array.from(this.shards.slice(0, SHARDS), (entries = []) => entries.filter(isStale).length);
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
      for (let shard = 0; shard <= SHELF_LOG; shard++)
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
    for (const use of uses) await this.store(shardFor(use), (entries) => enterOnce(entries, use));
    await this.unsaved.erase();
  }

  /** An event that was left for another page is entered only if it has not been erased since. */
  private record(
    use: Use,
    enter: (entries: Entry[], terms: Terms, isLeft: boolean) => Entry | undefined,
  ): Promise<Entry | undefined> {
    const event = { use, terms: this.permissions.known(), isLeft: false };
    if (event.terms.mayStore) this.waiting.add(event);
    return this.edit(
      shardFor(use),
      (entries, terms) =>
        !event.isLeft || this.waiting.has(event)
          ? enter(entries, terms, event.isLeft)
          : entries.find(({ item }) => item === use.item),
      event,
    ).finally(() => this.waiting.delete(event));
  }

  /** Consent is read in the order of the app's calls, even if it awaits none of them. The `event` is told what it says. */
  private edit(
    shard: number,
    change: (entries: Entry[], terms: Terms) => Entry | undefined,
    event: { terms?: Permission } = {},
  ): Promise<Entry | undefined> {
    const permission = this.permissions.stored();
    return this.inTurn(async () => {
      const terms = (event.terms = await permission);
      let entry: Entry | undefined;
      await this.editShard(shard, terms, (entries) => (entry = change(entries, terms)));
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

function shardFor({ item, onShelf }: Use): number {
  return onShelf ? SHELF_LOG : shardOf(item);
}

function enterOnce(entries: Entry[], use: Unsaved): void {
  const { terms = { ...EVERYTHING, isWithdrawn: false } } = use;
  if (use.onShelf) return enterShelfEvent(entries, use, terms);
  replace(
    entries,
    use.item,
    underTerms(terms, (old) => usedOnce(old, use)),
  );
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
