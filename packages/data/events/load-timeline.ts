import type { Histories, TimedDataset } from '../dataset.js';
import { dayOf } from '../formats/times.js';
import { counted } from '../messages.js';
import { DEFAULT_DAYS, spreadEvents, visitDays, type VisitOptions } from '../synthetic/days.js';
import { fastRandom } from '../synthetic/random.js';
import { type DayOfEvents, type Event, eventsAt, packTimeline, requireFewVisits } from '../timeline.js';
import { type DataOptions, describeFiles, readFiles, requireEvents } from './read-files.js';
import { labelRows, packRows, TEST, TRAIN } from './split.js';
import { clockNotes, countingIdsNotes, sortedRowsNotes } from './timeline-notes.js';

/** A session ends after this long without an event, as in web analytics. */
const SESSION_GAP_SECONDS = 1800;
/** So many sessions give Recall@20 to within about 0.006. */
export const DEFAULT_SAMPLE = 20_000;

/**
 * Reads an event file into visits. Repeats are kept, and nothing is held out unless there is a test file.
 * @example await loadTimeline({ data: 'orders.csv', feedback: 'clicks', seed: 1 })
 */
export async function loadTimeline(options: DataOptions & VisitOptions): Promise<TimedDataset> {
  const { data, feedback, visits, days = DEFAULT_DAYS } = options;
  const files = await readFiles(options, visits === undefined ? 'replay' : 'untimed');
  const { log, firstTestRow, notes } = files;
  const users = log.userIds.length;
  requireFewVisits(users * (visits ?? 1));

  const labels = labelRows(log, firstTestRow);
  const { histories: rows, order } = packRows(log, labels, TRAIN);
  const { histories: test, order: testOrder } = packRows(log, labels, TEST);
  const seconds = new Float64Array(order.length);
  if (visits === undefined) {
    for (let row = 0; row < order.length; row++) seconds[order[row]] = log.seconds[row];
    sortByTime(rows, seconds);
    notes.push(...clockNotes(data, seconds, options.sessions), ...sortedRowsNotes(data, log.itemIds, rows, seconds));
  }
  notes.push(...countingIdsNotes(data, log, firstTestRow));

  const random = fastRandom(`visits ${options.seed}`);
  function* eachUser(): Generator<DayOfEvents[]> {
    for (let user = 0; user < users; user++) {
      const isKept = notHeldOut(test, user);
      const events = eventsAt(rows, user);
      yield visits === undefined
        ? intoVisits(events, seconds, rows.starts[user], isKept, options.sessions)
        : spreadEvents(events.filter(isKept), visitDays(visits, days, random), random);
    }
  }
  const { timeline, train } = packTimeline(eachUser(), feedback, {
    hasInventedDays: visits !== undefined,
    sample: options.sample ?? (options.sessions ? DEFAULT_SAMPLE : undefined),
  });

  const overlap = rows.items.length - timeline.events;
  requireEvents(options, 'replay', timeline.events, test.items.length, overlap);
  if (overlap > 0) notes.push(`Left out ${counted(overlap, 'row')} of --data whose user and item are in --test too.`);
  if (visits !== undefined) {
    const spread = `${counted(timeline.days.length, 'visit')} over ${counted(days, 'day')}`;
    notes.push(`Spread the events at random across ${spread}. With --visits, any times in the file are ignored.`);
  }
  const about = describeFiles(files, [rows.values, test.values], options);
  return { ...about, train, test, testOrder, timeline, repeats: files.repeats + overlap };
}

function notHeldOut({ starts, items }: Histories, user: number): (event: Event) => boolean {
  if (starts[user] === starts[user + 1]) return () => true;
  const heldOut = new Set(items.subarray(starts[user], starts[user + 1]));
  return ([item]) => !heldOut.has(item);
}

/** Puts each user's rows in order of time, then of the file. */
function sortByTime({ starts, items, values }: Histories, seconds: Float64Array): void {
  for (let user = 0; user + 1 < starts.length; user++) {
    const [first, end] = [starts[user], starts[user + 1]];
    let sortedTo = first + 1;
    while (sortedTo < end && seconds[sortedTo - 1] <= seconds[sortedTo]) sortedTo++;
    if (sortedTo >= end) continue;
    const order = Array.from({ length: end - first }, (_, i) => first + i).sort((a, b) => seconds[a] - seconds[b]);
    for (const column of [items, values, seconds])
      column.set(
        order.map((row) => column[row]),
        first,
      );
  }
}

/** The events are in order of time, and their times start at `seconds[first]`. */
function intoVisits(
  events: Event[],
  seconds: Float64Array,
  first: number,
  isKept: (event: Event) => boolean,
  inSessions = false,
): DayOfEvents[] {
  const visits: DayOfEvents[] = [];
  let latest = -Infinity;
  for (let at = 0; at < events.length; at++) {
    if (!isKept(events[at])) continue;
    const second = seconds[first + at];
    const day = dayOf(second);
    const isNew = inSessions ? second - latest > SESSION_GAP_SECONDS : visits.at(-1)?.day !== day;
    if (isNew) visits.push({ day, events: [], seconds: inSessions ? [] : undefined });
    latest = second;
    visits[visits.length - 1].events.push(events[at]);
    visits[visits.length - 1].seconds?.push(second);
  }
  return visits;
}
