import { type Feedback, toUnit } from '../parameters/feedback.js';
import type { Events, Model } from '../parameters/model.js';
import type { Published } from '../parameters/published.js';
import { DAY_MILLISECONDS } from '../privacy/terms.js';
import { strengthOf } from './affinity.js';

/** A report is drafted from at most this many entries, so that no history makes its work longer. */
export const MOST_ENTRIES_SHARED = 4096;

/** Events that follow each other within this time belong to one visit. */
export const VISIT_GAP_DAYS = 1 / 24;

/** A device's whole history, oldest first, with one entry for each item. */
export interface TimedEvents extends Omit<Events, 'rows'> {
  /** In the catalogue. */
  numbers: Int32Array;
  /** Days since the item's latest event. */
  ages: Float64Array;
  /** In how many visits the item was used, the latest included. */
  visits: Float64Array;
  /** Days since the item was used in the visit before that one; Infinity if there was none. */
  earlierAges: Float64Array;
  /** Entries from this one on are new since the device's last report. */
  firstNew: number;
  /** The time that ages are counted from, in milliseconds since 1970. Without it, no item is fresher than another. */
  now?: number;
  /** What happened on named shelves, oldest first. Only a report needs it. */
  shelves?: ShelfEvent[];
}

export interface ShelfEvent {
  /** A click is any event on an item that names the shelf. */
  kind: 'shown' | 'click' | 'purchase';
  /** A purchase has none unless its item came from a shelf. */
  shelf?: string;
  /** Of a purchase. */
  value?: number;
  /** Of a shelf that was shown in an experiment: that experiment's id, and the position of the device's arm. */
  experiment?: string;
  arm?: number;
  /** Whether it happened since the device's last report. */
  isNew: boolean;
}

/** An entry keeps one value, which the latest visit may have raised. A list must not be judged by what it could not know. */
const EARLIER_VALUE: Record<Feedback, (value: number, visits: number) => number> = {
  // Each visit is taken to have had an even part.
  counts: (value, visits) => value * (1 - 1 / visits),
  // A purchase today may follow a mere view.
  clicks: (value) => Math.min(value, 1),
  ratings: (value) => value,
};

/**
 * The history as it was before entry `cut`, with ages counted from `ageDays` ago. Of a later entry, only its earlier
 * visits are known, and only those more than `leastAgeDays` before then.
 */
export function historyBefore(
  feedback: Feedback,
  events: TimedEvents,
  cut: number,
  ageDays: number,
  leastAgeDays = -Infinity,
): TimedEvents {
  const known: number[] = [];
  for (let i = cut; i < events.numbers.length; i++)
    if (events.visits[i] > 1 && events.earlierAges[i] - ageDays > leastAgeDays) known.push(i);
  const hasRepeats = known.length > 0;
  for (let i = 0; i < Math.min(cut, events.numbers.length); i++) known.push(i);
  const ageOf = (i: number): number => (i < cut ? events.ages[i] : events.earlierAges[i]);
  // Pairs go by the order of use.
  if (hasRepeats) known.sort((a, b) => ageOf(b) - ageOf(a));
  const [numbers, keys] = [new Int32Array(known.length), new Uint32Array(known.length)];
  const [values, ages, visits, earlierAges] = [0, 0, 0, 0].map(() => new Float64Array(known.length));
  for (let place = 0; place < known.length; place++) {
    const i = known[place];
    numbers[place] = events.numbers[i];
    keys[place] = events.keys[i];
    values[place] = i < cut ? events.values[i] : EARLIER_VALUE[feedback](events.values[i], events.visits[i]);
    ages[place] = ageOf(i) - ageDays;
    visits[place] = i < cut ? events.visits[i] : events.visits[i] - 1;
    earlierAges[place] = events.earlierAges[i] - ageDays;
  }
  const now = events.now && events.now - ageDays * DAY_MILLISECONDS;
  return { numbers, keys, values, ages, visits, earlierAges, firstNew: events.firstNew, now };
}

/** Where the visit that is still going on begins. It is the history's length if there is none. */
export function visitStart({ ages }: Pick<TimedEvents, 'ages'>): number {
  let start = ages.length;
  while (start > 0 && ages[start - 1] - (ages[start] ?? 0) < VISIT_GAP_DAYS) start--;
  return start;
}

/** How much an event says "more like this". The lowest rating says nothing, and the middle one a quarter. */
export function interestOf(model: Model, value: number): number {
  return model.feedback === 'ratings' ? ((1 + toUnit(model.scale, value)) / 2) ** 2 : strengthOf(model, value);
}

/** The same events by the rows of the factors. */
export function factorEvents({ rows }: Published, { numbers, values, keys }: TimedEvents): Events {
  return { rows: numbers.map((number) => rows[number]), values, keys };
}
