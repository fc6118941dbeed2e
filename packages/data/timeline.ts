import { InputError } from '@hushrec/shared/errors';
import type { Feedback } from '@hushrec/shared/parameters';
import { allocateHistories, type Histories, sharedPositions, type Timeline } from './dataset.js';
import { MAX_REPLAY_VISITS } from './limits.js';
import { counted } from './messages.js';

/** A position in the catalogue, and a rating or a count. */
export type Event = [item: number, value: number];

/** What one user did on one day, or in one session that began on it. Events are in order, repeats included. */
export interface DayOfEvents {
  day: number;
  events: Event[];
  /** Of a session: each event's Unix second. */
  seconds?: number[];
}

/** Packs each user's days, oldest first, into visits and into the whole history that they add up to. */
export function packTimeline(
  users: Iterable<DayOfEvents[]>,
  feedback: Feedback,
  { hasInventedDays = false, sample }: Partial<Pick<Timeline, 'hasInventedDays' | 'sample'>>,
): { timeline: Timeline; train: Histories } {
  const [visits, histories] = [new Packer(feedback), new Packer(feedback)];
  const firstVisits = [0];
  const days: number[] = [];
  let eventCount = 0;
  for (const own of users) {
    for (const { day, events, seconds } of own) {
      days.push(day);
      visits.add(events, seconds);
      eventCount += events.length;
    }
    histories.add(own.flatMap(({ events }) => events));
    firstVisits.push(days.length);
    requireFewVisits(days.length);
  }
  const timeline = { firstVisits: shared(firstVisits), days: shared(days), visits: visits.packed() };
  return {
    timeline: { ...timeline, events: eventCount, hasInventedDays, sessions: visits.times(), sample },
    train: histories.packed(),
  };
}

export function requireFewVisits(visits: number): void {
  if (visits <= MAX_REPLAY_VISITS) return;
  throw new InputError(
    `The replay exceeds the limit of ${counted(MAX_REPLAY_VISITS, 'visit')}. Keep fewer users, or fewer visits for each user.`,
  );
}

/** The events of one user or, in a timeline, of one visit. */
export function eventsAt({ starts, items, values }: Histories, owner: number): Event[] {
  return Array.from(items.subarray(starts[owner], starts[owner + 1]), (item, i) => [item, values[starts[owner] + i]]);
}

export function daysOfUser({ firstVisits, days, visits, sessions }: Timeline, user: number): DayOfEvents[] {
  const first = firstVisits[user];
  return Array.from(days.subarray(first, firstVisits[user + 1]), (day, i) => ({
    day,
    events: eventsAt(visits, first + i),
    seconds: sessions && [...sessions.subarray(visits.starts[first + i], visits.starts[first + i + 1])],
  }));
}

/** Keeps each item of a group once, where it first came. Counts add up, the weightiest click stands, and a later rating replaces an earlier one. */
class Packer {
  private readonly lengths: number[] = [];
  private readonly items: number[] = [];
  private readonly values: number[] = [];
  private readonly seconds: number[] = [];

  constructor(private readonly feedback: Feedback) {}

  add(events: Event[], seconds?: number[]): void {
    const merged = new Map<number, number>();
    for (const [place, [item, value]] of events.entries()) {
      if (seconds && !merged.has(item)) this.seconds.push(seconds[place]);
      const earlier = merged.get(item) ?? 0;
      if (this.feedback === 'ratings') merged.set(item, value);
      else merged.set(item, this.feedback === 'counts' ? earlier + value : Math.max(earlier, value));
    }
    this.lengths.push(merged.size);
    for (const [item, value] of merged) {
      this.items.push(item);
      this.values.push(value);
    }
  }

  times(): Float64Array | undefined {
    if (this.seconds.length === 0) return undefined;
    const times = new Float64Array(new SharedArrayBuffer(this.seconds.length * Float64Array.BYTES_PER_ELEMENT));
    times.set(this.seconds);
    return times;
  }

  packed(): Histories {
    const histories = allocateHistories(Uint32Array.from(this.lengths));
    histories.items.set(this.items);
    histories.values.set(this.values);
    return histories;
  }
}

function shared(numbers: number[]): Uint32Array {
  const positions = sharedPositions(numbers.length);
  positions.set(numbers);
  return positions;
}
