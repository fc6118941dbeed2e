import { InputError } from '@hushrec/shared/errors';
import type { Feedback } from '@hushrec/shared/parameters';
import { allocateHistories, type Histories, sharedPositions, type Timeline } from './dataset.js';
import { MAX_REPLAY_VISITS } from './limits.js';
import { counted } from './messages.js';

/** Memory costs nothing until it is written, so growing in large steps only saves copies. */
const GROWTH = 4;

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
      visits.endGroup();
      histories.add(events);
      eventCount += events.length;
    }
    histories.endGroup();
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
  const events: Event[] = [];
  for (let at = starts[owner]; at < starts[owner + 1]; at++) events.push([items[at], values[at]]);
  return events;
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
  private items = new Int32Array();
  private values = new Float64Array();
  private seconds?: Float64Array;
  /** For each item, its latest position plus one. That spares a map for each of a million groups. */
  private ends = new Int32Array();
  private groupStart = 0;
  private length = 0;

  constructor(private readonly feedback: Feedback) {}

  add(events: Event[], seconds?: number[]): void {
    this.items = withRoom(this.items, this.length + events.length);
    this.values = withRoom(this.values, this.length + events.length);
    if (seconds) this.seconds = withRoom(this.seconds ?? new Float64Array(), this.length + events.length);
    for (let place = 0; place < events.length; place++) {
      const [item, value] = events[place];
      this.ends = withRoom(this.ends, item + 1);
      if (this.ends[item] <= this.groupStart) {
        if (seconds && this.seconds) this.seconds[this.length] = seconds[place];
        this.items[this.length] = item;
        this.ends[item] = ++this.length;
      }
      const at = this.ends[item] - 1;
      if (this.feedback === 'ratings') this.values[at] = value;
      else this.values[at] = this.feedback === 'counts' ? this.values[at] + value : Math.max(this.values[at], value);
    }
  }

  endGroup(): void {
    this.lengths.push(this.length - this.groupStart);
    this.groupStart = this.length;
  }

  times(): Float64Array | undefined {
    if (!this.seconds) return undefined;
    const times = new Float64Array(new SharedArrayBuffer(this.length * Float64Array.BYTES_PER_ELEMENT));
    times.set(this.seconds.subarray(0, this.length));
    return times;
  }

  packed(): Histories {
    const histories = allocateHistories(new Uint32Array(this.lengths));
    histories.items.set(this.items.subarray(0, this.length));
    histories.values.set(this.values.subarray(0, this.length));
    return histories;
  }
}

function withRoom<Numbers extends Int32Array | Float64Array>(numbers: Numbers, length: number): Numbers {
  if (length <= numbers.length) return numbers;
  const larger = new (numbers.constructor as new (length: number) => Numbers)(GROWTH * length);
  larger.set(numbers);
  return larger;
}

function shared(numbers: number[]): Uint32Array {
  const positions = sharedPositions(numbers.length);
  positions.set(numbers);
  return positions;
}
