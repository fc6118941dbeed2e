import { topPositions } from '@hushrec/shared/math';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import type { Past, Question } from './past.js';

export interface TrendSetting {
  /** Of the fastest count, in milliseconds. */
  halfLife: number;
  /** How much the first half of a visit counts. People arrive at some items, and go on to others. */
  firstHalf: number;
}

/** From six minutes, for news, to 16 days, for a wholesaler. */
const HALF_LIVES = [-4, -3, -2, -1, 0, 1, 2].map((power) => DAY_MILLISECONDS * 4 ** power);
/** Longer half-lives cost more, and are not tried once Recall@20 has fallen this far below the best. */
const CLEAR_FALL = 0.01;
/** The choices for `firstHalf`. */
const [LIGHT, EVEN] = [0.25, 1];
/** A fast count follows a rush and a slow one is steadier, so counts at these multiples of the half-life are multiplied. */
const PACES = [1, 4, 16];
/** Added to each count, so that an item that was quiet for a while keeps what its slower counts say. */
const PRIOR_COUNT = 0.1;
/** An item whose slowest count falls below this is dropped, so that a list costs little in a large catalogue. */
const FORGOTTEN_COUNT = 0.001;

/** Chooses the half-life first, and then how much a first half counts. */
export function bestTrendSetting(hasTimesOfDay: boolean, recallOf: (setting: TrendSetting) => number): TrendSetting {
  let best = { halfLife: 0, recall: -1 };
  // Without times of day, nothing is newer than yesterday.
  for (const halfLife of HALF_LIVES.filter((life) => hasTimesOfDay || life >= DAY_MILLISECONDS / 4)) {
    const recall = recallOf({ halfLife, firstHalf: EVEN });
    if (recall > best.recall) best = { halfLife, recall };
    if (recall < best.recall - CLEAR_FALL) break;
  }
  const { halfLife, recall } = best;
  return { halfLife, firstHalf: recallOf({ halfLife, firstHalf: LIGHT }) > recall ? LIGHT : EVEN };
}

/** Exact, fading counts of the visits that used each item. It only moves forward in time. */
export class Trend {
  /** An item's counts lie side by side. */
  private readonly counts: Float64Array;
  private readonly scores: Float64Array;
  /** The items that have counts. */
  private readonly used: number[] = [];
  private counted = 0;
  private order: number[] = [];

  constructor(
    private readonly past: Past,
    items: number,
    private readonly setting: TrendSetting,
  ) {
    this.counts = new Float64Array(items * PACES.length);
    this.scores = new Float64Array(items);
  }

  /** At least `depth` of the items on offer, if there are so many, the most used first. */
  top({ ended, published, early, depth }: Omit<Question, 'visit'>): number[] {
    const { used, scores, past } = this;
    const isStale = ended > this.counted;
    if (isStale) this.countUpTo(ended);
    if (isStale || this.order.length < Math.min(depth, used.length))
      this.order = topPositions(scores.subarray(0, used.length), 2 * depth).map((place) => used[place]);
    if (this.order.length >= depth) return this.order;
    const [order, waiting] = [[...this.order], new Set(early)];
    for (let place = 0; place < published && order.length < depth; place++) {
      const item = past.published[place];
      if (this.slowest(item) === 0 && !waiting.has(item)) order.push(item);
    }
    return order;
  }

  private slowest(item: number): number {
    return this.counts[(item + 1) * PACES.length - 1];
  }

  /** Ages are measured from the end of the latest visit, so a quiet night forgets nothing. */
  private countUpTo(ended: number): void {
    const { counts, scores, used, setting } = this;
    const { starts, items, endTimes } = this.past;
    const kept = new Float64Array(PACES.length);
    const keepSince = (time: number): void => {
      for (let pace = 0; pace < PACES.length; pace++)
        kept[pace] = Math.exp((Math.LN2 * (time - endTimes[ended - 1])) / (setting.halfLife * PACES[pace]));
    };

    keepSince(endTimes[Math.max(0, this.counted - 1)]);
    let remaining = 0;
    for (const item of used) {
      const isKept = this.slowest(item) * kept[PACES.length - 1] >= FORGOTTEN_COUNT;
      for (let pace = 0; pace < PACES.length; pace++) counts[item * PACES.length + pace] *= isKept ? kept[pace] : 0;
      if (isKept) used[remaining++] = item;
    }
    used.length = remaining;

    for (; this.counted < ended; this.counted++) {
      const start = starts[this.counted];
      const size = starts[this.counted + 1] - start;
      keepSince(endTimes[this.counted]);
      if (kept[PACES.length - 1] < FORGOTTEN_COUNT) continue;
      for (let i = 0; i < size; i++) {
        const item = items[start + i];
        // One huge basket should not make a trend.
        const share = (i < size >> 1 ? setting.firstHalf : 1) / Math.sqrt(size);
        if (this.slowest(item) === 0) used.push(item);
        for (let pace = 0; pace < PACES.length; pace++) counts[item * PACES.length + pace] += share * kept[pace];
      }
    }

    for (let place = 0; place < used.length; place++) {
      let score = 1;
      for (let pace = 0; pace < PACES.length; pace++) score *= counts[used[place] * PACES.length + pace] + PRIOR_COUNT;
      scores[place] = score;
    }
  }
}
