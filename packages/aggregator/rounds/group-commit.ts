import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from './refusal.js';

const MAX_GROUP = 1000;
export const MAX_WAITING = 5000;
export const MAX_WAITING_BYTES = 2 ** 28;
const LONGEST_GATHERING_MILLISECONDS = 80;

/** Gathers items that arrive close together and commits them as one, since a commit costs far more than an item. */
export class GroupCommit<Item, Outcome> {
  private waiting: { item: Item; group: string; resolve(outcome: Outcome): void; reject(error: unknown): void }[] = [];
  private draining = false;

  constructor(
    private readonly commit: (items: Item[]) => Promise<Outcome[]>,
    private readonly isMoreOnItsWay: () => boolean,
  ) {}

  /** Settles only after the item's commit has. Items are committed together only if their `group` is the same. */
  add(group: string, item: Item, bytes: number): Promise<Outcome> {
    if (this.waiting.length >= Math.min(MAX_WAITING, MAX_WAITING_BYTES / bytes))
      throw new Refusal('busy', 'Too many reports are waiting. Send the same bytes again later.');
    const outcome = new Promise<Outcome>((resolve, reject) => this.waiting.push({ item, group, resolve, reject }));
    if (!this.draining) void this.drain();
    return outcome;
  }

  private async drain(): Promise<void> {
    this.draining = true;
    while (this.waiting.length > 0) {
      await this.gather();
      const { group } = this.waiting[0];
      const end = this.waiting.findIndex((entry, place) => entry.group !== group || place === MAX_GROUP);
      const taken = this.waiting.splice(0, end < 0 ? this.waiting.length : end);
      await this.commit(taken.map(({ item }) => item)).then(
        (outcomes) => taken.forEach(({ resolve }, place) => resolve(outcomes[place])),
        (error) => taken.forEach(({ reject }) => reject(error)),
      );
    }
    this.draining = false;
  }

  /** Waits for as long as items keep coming, so that groups grow with the load and a lone item is not held up. */
  private async gather(): Promise<void> {
    const deadline = performance.now() + LONGEST_GATHERING_MILLISECONDS;
    let seen = 0;
    const isGrowing = (): boolean => this.waiting.length > seen || this.isMoreOnItsWay();
    while (isGrowing() && this.waiting.length < MAX_GROUP && performance.now() < deadline) {
      seen = this.waiting.length;
      await sleep(2);
      // A timer can fire before sockets that are ready have been read.
      await setImmediate();
    }
  }
}
