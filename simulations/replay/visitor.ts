import type { RecommendOptions } from '@hushrec/client-sdk/internal';
import type { Dataset, Event } from '@hushrec/data';
import { recordEvent } from '../devices/record.js';
import { LIST_LENGTH } from '../metrics/ranking.js';
import type { DeviceClock, Player } from './deployment.js';
import type { Moment, Visit } from './schedule.js';
import type { Offer } from './score.js';

/** Plays the app's part: it speaks to a device through the SDK's public methods, with ids in the place of positions. */
export class Visitor {
  private readonly positions: Map<string, number>;

  constructor(private readonly dataset: Dataset) {
    this.positions = new Map(dataset.catalogue.map(({ id }, item) => [id, item]));
  }

  /** Records the visit's events up to this moment and, if its lists are due, asks for them halfway. */
  async play(device: Player, clock: DeviceClock, visit: Visit, { time, early }: Moment): Promise<Offer | undefined> {
    const { firstHalf, rest, times, listedAt, endedAt } = visit;
    const record = async (events: Event[], first: number): Promise<void> => {
      for (let i = 0; i < events.length; i++) {
        clock.now = times[first + i];
        await recordEvent(device, this.dataset, events[i]);
      }
      clock.now = time;
    };
    const isScored = visit.isScored && this.dataset.test.items.length === 0;
    const isDue = isScored && listedAt === time;
    if (isDue || !isScored) await record(firstHalf, 0);
    const offer = isDue ? this.offer(device, visit, early) : undefined;
    if (endedAt === time) await record(rest, firstHalf.length);
    return offer;
  }

  list(device: Player, options?: RecommendOptions): number[] {
    return device.recommend({ count: LIST_LENGTH, ...options }).map(({ item }) => this.positions.get(item) as number);
  }

  /** A device that knows nothing yet makes no prediction, and the middle of the scale stands in. */
  predict(device: Player, item: number): { rating: number; interval?: [number, number] } {
    const { value, interval } = device.predict(this.idOf(item));
    return { rating: value ?? (this.dataset.scale.low + this.dataset.scale.high) / 2, interval };
  }

  private offer(device: Player, { earlier, firstHalf, rest }: Visit, early: number[]): Offer {
    const unjoined = early.map((item) => this.idOf(item));
    const exclude = [...unjoined, ...firstHalf.map(([item]) => this.idOf(item))];
    const all = this.list(device, { seen: 'include', exclude });
    return {
      all,
      // On a first visit, both lists leave out the same items.
      new: earlier.length === 0 ? all : this.list(device, { exclude: unjoined }),
      ratings:
        this.dataset.feedback === 'ratings' ? rest.map(([item]) => this.predict(device, item).rating) : undefined,
    };
  }

  private idOf(item: number): string {
    return this.dataset.catalogue[item].id;
  }
}
