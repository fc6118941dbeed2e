import { best, type TimedDataset } from '@hushrec/data';
import { topPositions } from '@hushrec/shared/math';
import { type Accuracy, accuracyOf } from '../metrics/evaluate.js';
import { LIST_LENGTH, listsInOrder, rankingQuality } from '../metrics/ranking.js';
import { type Moment, Schedule } from './schedule.js';
import { Score } from './score.js';

/** No one half-life suits both a news site and a wholesaler, so the counts at several are multiplied together. */
const HALF_LIVES_DAYS = [1, 4, 16];
/** Added to each count, so that an item that was quiet for a few days keeps what its slower counts say. */
const PRIOR_COUNT = 0.1;

/** Exact, fading counts of the visits that used each item. */
class Trend {
  private readonly listed: number[] = [];
  private readonly counts: Float64Array[];

  constructor(items: number) {
    this.counts = HALF_LIVES_DAYS.map(() => new Float64Array(items));
  }

  list(newcomers: number[]): void {
    for (const item of newcomers) this.listed.push(item);
  }

  /** The listed items, the most used first. */
  order(): number[] {
    const scores = this.listed.map((item) =>
      this.counts.reduce((all, counts) => all * (counts[item] + PRIOR_COUNT), 1),
    );
    return topPositions(scores, scores.length).map((place) => this.listed[place]);
  }

  endDay({ ended: visits }: Moment): void {
    this.counts.forEach((counts, i) => {
      const kept = 0.5 ** (1 / HALF_LIVES_DAYS[i]);
      for (const item of this.listed) counts[item] *= kept;
      for (const { firstHalf, rest } of visits) {
        // One huge basket should not make a trend.
        const events = [...firstHalf, ...rest];
        for (const [item] of events) counts[item] += 1 / Math.sqrt(events.length);
      }
    });
  }
}

/** The baseline that offers everyone what was used most on earlier days. It is not private, and predicts no rating. */
export function evaluateTrending(dataset: TimedDataset): Accuracy {
  const [schedule, trend] = [new Schedule(dataset), new Trend(dataset.catalogue.length)];
  // A grocer offers things again and a cinema does not. The baseline gets whichever rule scores better.
  const [offeringAgain, offeringOnce] = [new Score(), new Score()];
  for (const day of schedule) {
    trend.list(day.newcomers);
    if (day.listed.length > 0) {
      const order = trend.order();
      for (const visit of day.listed) {
        const now = visit.firstHalf.map(([item]) => item);
        const unseen = topWithout(order, [...now, ...visit.earlier]);
        offeringAgain.add(visit, { all: topWithout(order, now), new: unseen });
        offeringOnce.add(visit, { all: unseen, new: unseen });
      }
    }
    trend.endDay(day);
  }
  if (dataset.test.items.length === 0) {
    const [metrics] = best([offeringAgain.metrics(), offeringOnce.metrics()], ({ recallAt20 }) => recallAt20);
    return { metrics, byPopularity: {} };
  }
  trend.list(schedule.latecomers);
  return accuracyOf(dataset, rankingQuality(dataset, listsInOrder(dataset, trend.order())));
}

function topWithout(order: number[], unwanted: number[]): number[] {
  const excluded = new Set(unwanted);
  return order
    .slice(0, LIST_LENGTH + excluded.size)
    .filter((item) => !excluded.has(item))
    .slice(0, LIST_LENGTH);
}
