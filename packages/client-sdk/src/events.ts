import { hashText, total } from '@hushrec/shared/math';
import type { Events, EventWeights, Feedback, Published } from '@hushrec/shared/parameters';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import type { TimedEvents } from '@hushrec/shared/ranking';
import type { HistoryEntry } from './api.js';

/** A rating; or with counts the weighted sum of the item's events, and with clicks the weight of the weightiest. */
export function valueOf(
  { rating, clicks, events }: HistoryEntry,
  feedback: Feedback,
  weights: EventWeights,
): number | undefined {
  if (feedback === 'ratings') return rating;
  if (!events || clicks === undefined) return feedback === 'counts' ? clicks : clicks && 1;
  // A type that the deployment has dropped counts as a plain click.
  const weighted = events.map(([type, count]) => [weights.find(([known]) => known === type)?.[1] ?? 1, count]);
  const plain = clicks - total(events.map(([, count]) => count));
  return feedback === 'counts'
    ? plain + total(weighted.map(([weight, count]) => weight * count))
    : Math.max(Math.min(plain, 1), ...weighted.map(([weight]) => weight));
}

/** The entries that a model of this kind of feedback learns from. */
export function eventsOf(
  entries: HistoryEntry[],
  feedback: Feedback,
  rowOf: (item: string) => number,
  weights: EventWeights,
): Events {
  const relevant = entries.filter((entry) => valueOf(entry, feedback, weights) !== undefined);
  return {
    rows: new Int32Array(relevant.map(({ item }) => rowOf(item))),
    keys: new Uint32Array(relevant.map(({ item }) => hashText(item))),
    values: new Float64Array(relevant.map((entry) => valueOf(entry, feedback, weights) ?? 0)),
  };
}

/** The same by the catalogue's numbers and with their times, from entries that are oldest first. Those after `since` are new. */
export function timedEventsOf(
  entries: HistoryEntry[],
  { catalogue, factors: { feedback } }: Published,
  weights: EventWeights,
  now: number,
  since = Infinity,
): TimedEvents {
  const relevant = entries.filter((entry) => valueOf(entry, feedback, weights) !== undefined);
  const { length } = relevant;
  const [values, ages, visits, earlierAges] = [0, 0, 0, 0].map(() => new Float64Array(length));
  const events = {
    numbers: new Int32Array(length),
    keys: new Uint32Array(length),
    values,
    ages,
    visits,
    earlierAges,
    firstNew: 0,
    now,
  };
  for (let i = 0; i < length; i++) {
    const entry = relevant[i];
    events.numbers[i] = catalogue.numberOf(entry.item);
    events.keys[i] = hashText(entry.item);
    values[i] = valueOf(entry, feedback, weights) ?? 0;
    ages[i] = Math.max(0, now - entry.time) / DAY_MILLISECONDS;
    visits[i] = entry.visits ?? 1;
    earlierAges[i] = Math.max(0, now - (entry.earlierTime ?? -Infinity)) / DAY_MILLISECONDS;
    if (entry.time <= since) events.firstNew++;
  }
  return events;
}
