import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import type { EventWeights, Feedback, Scale } from '@hushrec/shared/parameters';

/** Every user's events, packed: user `u` owns positions `starts[u]` up to `starts[u + 1]`, in file order. */
export interface Histories {
  starts: Uint32Array;
  /** Positions in the catalogue. No item appears twice for one user. */
  items: Int32Array;
  values: Float64Array;
}

/** The training events as visits. A visit is one user's distinct items on one UTC day, in order of time. */
export interface Timeline {
  /** User `u` made the visits from `firstVisits[u]` up to `firstVisits[u + 1]`, oldest first. */
  firstVisits: Uint32Array;
  /** Each visit's day: Unix seconds over 86,400, rounded down. */
  days: Uint32Array;
  /** Packed with a visit in the place of a user. */
  visits: Histories;
  /** How many events there were before the repeats within each visit were merged. */
  events: number;
  /** Whether the events had no times, and were spread over invented days. */
  hasInventedDays: boolean;
  /** Where a visit is a run of events and not a day: the Unix second of each of `visits`' entries. */
  sessions?: Float64Array;
  /** How many visits to score. The default is all. */
  sample?: number;
}

export interface Dataset {
  feedback: Feedback;
  scale: Scale;
  userIds: string[];
  /** The items file's entries, then every other item that the events name. */
  catalogue: CatalogueItem[];
  train: Histories;
  test: Histories;
  /** Positions in `test`, in the order of the file's rows. */
  testOrder: Uint32Array;
  /** Rows merged into another of the same user and item. */
  repeats: number;
  /** The types whose weights the values hold, for a replay's deployment to declare. */
  eventWeights?: EventWeights;
  /** What was inferred or set aside while reading, as sentences for the user. */
  notes: string[];
  /** Only for a replay. `train` is then what the visits add up to, and `test` may be empty. */
  timeline?: Timeline;
}

export type TimedDataset = Dataset & { timeline: Timeline };

export function isTimed(dataset: Dataset): dataset is TimedDataset {
  return dataset.timeline !== undefined;
}

/** The share of events held out when no test file is given. */
export const TEST_SHARE: Record<Feedback, number> = { ratings: 0.1, clicks: 0.2, counts: 0.2 };

/** Empty histories of the given lengths, in memory that worker threads can read without a copy. */
export function allocateHistories(lengths: Uint32Array): Histories {
  const starts = sharedPositions(lengths.length + 1);
  for (let user = 0; user < lengths.length; user++) starts[user + 1] = starts[user] + lengths[user];
  const events = starts[lengths.length];
  return {
    starts,
    items: new Int32Array(new SharedArrayBuffer(events * Int32Array.BYTES_PER_ELEMENT)),
    values: new Float64Array(new SharedArrayBuffer(events * Float64Array.BYTES_PER_ELEMENT)),
  };
}

export function sharedPositions(length: number): Uint32Array {
  return new Uint32Array(new SharedArrayBuffer(length * Uint32Array.BYTES_PER_ELEMENT));
}

/** The scale, where it does not depend on the data. A ceiling read off private counts would reveal one of them. */
export function publicScale(feedback: Feedback, declared?: Scale): Scale | undefined {
  if (feedback === 'clicks') return { low: 0, high: 1 };
  if (!declared) return feedback === 'counts' ? { low: 1, high: 1000 } : undefined;
  const { low, high } = declared;
  if (Number.isFinite(high - low) && low < high) return declared;
  throw new InputError(`--scale ${low}:${high} is not a range. Give the lowest value, then a higher one, as in 1:5.`);
}

export function inferScale(ratings: Float64Array[], path: string): Scale {
  let [low, high] = [Infinity, -Infinity];
  for (const values of ratings) {
    for (let at = 0; at < values.length; at++) {
      low = Math.min(low, values[at]);
      high = Math.max(high, values[at]);
    }
  }
  if (low < high) return { low, high };
  throw new InputError(
    `Every rating in ${path} is ${low}, so the scale cannot be worked out. Give --scale, or use --feedback clicks.`,
  );
}
