import { mix } from '@hushrec/shared/math';
import type { Groups, Metrics } from '../metrics/evaluate.js';
import { LIST_LENGTH } from '../metrics/ranking.js';
import type { Visit } from './schedule.js';

/** What is offered halfway through a visit. Items are positions in the dataset's catalogue. */
export interface Offer {
  /** Leaves out only the first half of this visit. */
  all: number[];
  /** Leaves out the user's whole history. */
  new: number[];
  /** With ratings, a prediction for each of the rest. */
  ratings?: number[];
}

/** With this many groups, an interval is only 3% wider than one from each user's own figures. */
const GROUPS = 40;

class Mean {
  private sum = 0;
  count = 0;

  add(value: number): void {
    this.sum += value;
    this.count++;
  }

  get value(): number {
    return this.sum / this.count || 0;
  }
}

/** The score of a replay, as docs/reference/replay.md defines it. */
export class Score {
  private readonly recall = new Mean();
  private readonly discovery = new Mean();
  private readonly squaredError = new Mean();
  readonly byGroup: Groups = { visits: Array(GROUPS).fill(0), recall: Array(GROUPS).fill(0) };

  add({ user, earlier, rest }: Visit, offer: Offer): void {
    const wanted = rest.map(([item]) => item);
    const unknown = wanted.filter((item) => !earlier.includes(item));
    if (wanted.length > 0) {
      const [recall, group] = [recallOf(offer.all, wanted), mix(user) % GROUPS];
      this.recall.add(recall);
      this.byGroup.visits[group]++;
      this.byGroup.recall[group] += recall;
    }
    if (unknown.length > 0) this.discovery.add(recallOf(offer.new, unknown));
    offer.ratings?.forEach((rating, i) => this.squaredError.add((rating - rest[i][1]) ** 2));
  }

  metrics(): Metrics {
    const lists = { recallAt20: this.recall.value, discoveryAt20: this.discovery.value };
    return this.squaredError.count > 0 ? { rmse: Math.sqrt(this.squaredError.value), ...lists } : lists;
  }
}

function recallOf(list: number[], wanted: number[]): number {
  return wanted.filter((item) => list.includes(item)).length / Math.min(LIST_LENGTH, wanted.length);
}
