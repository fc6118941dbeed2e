import type { Dataset, TimedDataset } from '@hushrec/data';
import { mix, topPositions } from '@hushrec/shared/math';
import { LIST_LENGTH } from '../metrics/ranking.js';
import { Schedule, type Visit } from './schedule.js';

/** Lists of items, packed end to end. */
export type Histories = Dataset['train'];

/** A scored visit, and how much of the past is known when its lists are made. */
export interface Question {
  visit: Visit;
  /** How many of the past's visits ended at earlier moments. */
  ended: number;
  /** How many of the past's `published` items are out. The `early` ones among them may not be offered yet. */
  published: number;
  early: number[];
  /** How many items are enough for both lists, after those that the user has had are left out. */
  depth: number;
}

/** Everyone's visits, packed in the order in which they ended. The baselines that are not private learn from them. */
export interface Past extends Histories {
  endTimes: Float64Array;
  /** The items, in the order in which they were published. */
  published: number[];
  /** In order of time. */
  questions: Question[];
}

export function pastOf(dataset: TimedDataset): Past {
  const { days, visits } = dataset.timeline;
  const past: Past = {
    starts: new Uint32Array(days.length + 1),
    items: new Int32Array(visits.items.length),
    values: visits.values.slice(),
    endTimes: new Float64Array(days.length),
    published: [],
    questions: [],
  };
  const schedule = new Schedule(dataset);
  let [ended, event] = [0, 0];
  for (const moment of schedule) {
    for (const item of moment.newcomers) past.published.push(item);
    for (const visit of moment.listed) {
      const depth = LIST_LENGTH + new Set(visit.earlier).size + visit.firstHalf.length;
      past.questions.push({ visit, ended, published: past.published.length, early: moment.early, depth });
    }
    for (const { firstHalf, rest } of moment.ended) {
      for (const half of [firstHalf, rest])
        for (const [item, value] of half) {
          past.items[event] = item;
          past.values[event++] = value;
        }
      past.endTimes[ended++] = moment.time;
      past.starts[ended] = event;
    }
  }
  for (const item of schedule.latecomers) past.published.push(item);
  return past;
}

/** A uniform sample that keeps its order, on which a baseline tries its settings. */
export function trialOf<T>(all: T[], size: number): T[] {
  const draws = all.map((_, place) => mix(place + 1));
  return topPositions(draws, size)
    .sort((a, b) => a - b)
    .map((place) => all[place]);
}

/** The first of the choices with the highest score. Each is scored once. */
export function bestOf<T>(choices: T[], score: (choice: T) => number): T {
  return choices[topPositions(choices.map(score), 1)[0]];
}
