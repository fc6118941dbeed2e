import { type Event, eventsAt, type TimedDataset } from '@hushrec/data';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { hashText, mix, topPositions } from '@hushrec/shared/math';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';

/** The part of the time, from the start, in which the deployment learns and is not yet scored. */
const WARM_UP = 1 / 4;
/** With times of day, an item joins the catalogue this long before its first event. */
const LEAD_MILLISECONDS = 600_000;
/** Each change of a large catalogue takes a replay some milliseconds, so items are published this far ahead, together. */
const BATCH_MILLISECONDS = 1_800_000;

/** Times are milliseconds since 1970. Without times of day, everything happens at noon. */
export interface Visit {
  user: number;
  day: number;
  /** The items of the user's earlier visits, with repeats. */
  earlier: Int32Array;
  /** The lists are made after the first half of the visit's events, and are to foresee the rest. */
  firstHalf: Event[];
  rest: Event[];
  /** Of each event. */
  times: number[];
  listedAt: number;
  endedAt: number;
  isScored: boolean;
  /** The user does not come again. */
  isLast: boolean;
}

/** What happens at one time: first the catalogue changes, then lists are made, and then visits end. */
export interface Moment {
  time: number;
  /** The items that are published now, as positions in the dataset's catalogue. */
  newcomers: number[];
  /** The items that are published but have not joined yet. No list may offer them. */
  early: number[];
  /** Only visits that are scored get lists. */
  listed: Visit[];
  ended: Visit[];
}

/** A timeline as a calendar: who visits when, and what is on offer by then. */
export class Schedule {
  readonly firstDay: number;
  readonly lastDay: number;
  /** Items that no event of the timeline names. They join after the last visit, and only if there is a test. */
  readonly latecomers: number[];
  /** How many items ever join. */
  readonly items: number;
  private readonly neutrally: (a: number, b: number) => number;
  private readonly userOf: Uint32Array;
  private readonly joinTimes: Float64Array;
  /** The items that ever join, in order of time. */
  private readonly joining: number[];

  constructor(private readonly dataset: TimedDataset) {
    const { catalogue, test, timeline } = dataset;
    const { days, firstVisits, visits, hasInventedDays, sessions } = timeline;
    this.firstDay = days.reduce((a, b) => Math.min(a, b), Infinity);
    this.lastDay = days.reduce((a, b) => Math.max(a, b), -Infinity);
    this.userOf = new Uint32Array(days.length);
    dataset.userIds.forEach((_, user) => this.userOf.fill(user, firstVisits[user], firstVisits[user + 1]));

    const joinTimes = new Float64Array(catalogue.length).fill(hasInventedDays ? noonOf(this.firstDay) : Infinity);
    for (let visit = 0; visit < days.length; visit++)
      for (let event = visits.starts[visit]; event < visits.starts[visit + 1]; event++) {
        const time = this.timeOf(visit, event) - (sessions ? LEAD_MILLISECONDS : 0);
        joinTimes[visits.items[event]] = Math.min(joinTimes[visits.items[event]], time);
      }
    this.neutrally = neutrally(catalogue);
    const order = [...catalogue.keys()].sort(this.neutrally);
    this.joinTimes = joinTimes;
    this.joining = order.filter((item) => joinTimes[item] < Infinity).sort((a, b) => joinTimes[a] - joinTimes[b]);
    this.latecomers = test.items.length > 0 ? order.filter((item) => joinTimes[item] === Infinity) : [];
    this.items = this.joining.length + this.latecomers.length;
  }

  get days(): number {
    return this.lastDay - this.firstDay + 1;
  }

  /** In order of time. Without times of day there is one for every day, those without a visit too. */
  *[Symbol.iterator](): Generator<Moment> {
    const { joining, joinTimes } = this;
    const { days, sessions, visits } = this.dataset.timeline;
    const [endTimes, listTimes] = [new Float64Array(days.length), new Float64Array(days.length)];
    for (let visit = 0; visit < days.length; visit++) {
      const start = visits.starts[visit];
      const length = visits.starts[visit + 1] - start;
      endTimes[visit] = this.timeOf(visit, start + length - 1);
      listTimes[visit] = this.timeOf(visit, start + Math.max(0, (length >> 1) - 1));
    }
    const scored = this.scored();
    const isScored = new Set(scored);
    const [lists, ends] = [new Queue(scored, listTimes), new Queue([...days.keys()], endTimes)];
    /** A visit is the same object when it is listed and when it ends. */
    const open = new Map<number, Visit>();
    const visitAt = (index: number): Visit =>
      open.get(index) ?? this.visit(index, listTimes[index], endTimes[index], isScored.has(index));

    let [joined, published, time] = [0, 0, noonOf(this.firstDay - 1)];
    while (ends.next < Infinity) {
      time = sessions ? Math.min(lists.next, ends.next) : time + DAY_MILLISECONDS;
      const before = published;
      while (joinTimes[joining[joined]] <= time) joined++;
      if (joined > published)
        while (joinTimes[joining[published]] <= time + (sessions ? BATCH_MILLISECONDS : 0)) published++;
      const listed = lists.take(time).map((index) => open.set(index, visitAt(index)).get(index) as Visit);
      const ending = ends.take(time);
      const ended = ending.map(visitAt);
      for (const index of ending) open.delete(index);
      const newcomers = joining.slice(before, published);
      // In the order of their times, they would tell which items are about to be used.
      if (sessions && newcomers.length > 1) newcomers.sort(this.neutrally);
      yield { time, newcomers, early: listed.length > 0 ? joining.slice(joined, published) : [], listed, ended };
    }
  }

  scoredUsers(): Set<number> {
    return new Set(this.scored().map((visit) => this.userOf[visit]));
  }

  /** The visits that begin after the warm-up, or a uniform sample of them. It is the same for every seed. */
  private scored(): number[] {
    const { days, visits, sessions, sample = Infinity } = this.dataset.timeline;
    const [first, last] = sessions
      ? [Math.min, Math.max].map((pick) => 1000 * sessions.reduce((a, b) => pick(a, b)))
      : [noonOf(this.firstDay), noonOf(this.lastDay)];
    const warmUp = (last - first) * WARM_UP;
    const from = first + (sessions ? warmUp : Math.floor(warmUp / DAY_MILLISECONDS) * DAY_MILLISECONDS);
    const late = [...days.keys()].filter((visit) => this.timeOf(visit, visits.starts[visit]) >= from);
    return late.length <= sample ? late : topPositions(late.map(mix), sample).map((place) => late[place]);
  }

  private timeOf(visit: number, event: number): number {
    const { days, sessions } = this.dataset.timeline;
    return sessions ? 1000 * sessions[event] : noonOf(days[visit]);
  }

  private visit(index: number, listedAt: number, endedAt: number, isScored: boolean): Visit {
    const { days, firstVisits, visits } = this.dataset.timeline;
    const user = this.userOf[index];
    const rest = eventsAt(visits, index);
    const times = rest.map((_, i) => this.timeOf(index, visits.starts[index] + i));
    const firstHalf = rest.splice(0, rest.length >> 1);
    const earlier = visits.items.subarray(visits.starts[firstVisits[user]], visits.starts[index]);
    const isLast = index === firstVisits[user + 1] - 1;
    return { user, day: days[index], earlier, firstHalf, rest, times, listedAt, endedAt, isScored, isLast };
  }
}

/** Visits in order of one of their times. */
class Queue {
  private taken = 0;

  constructor(
    private readonly visits: number[],
    private readonly times: Float64Array,
  ) {
    visits.sort((a, b) => times[a] - times[b] || a - b);
  }

  get next(): number {
    return this.taken < this.visits.length ? this.times[this.visits[this.taken]] : Infinity;
  }

  take(time: number): number[] {
    const start = this.taken;
    while (this.next <= time) this.taken++;
    return this.visits.slice(start, this.taken);
  }
}

export function noonOf(day: number): number {
  return (day + 0.5) * DAY_MILLISECONDS;
}

/** Ties in a list fall by the catalogue's order. The order of the file would tell which items are about to be used. */
function neutrally(catalogue: CatalogueItem[]): (a: number, b: number) => number {
  const hashes = catalogue.map(({ id }) => hashText(id));
  return (a, b) => hashes[a] - hashes[b] || (catalogue[a].id < catalogue[b].id ? -1 : 1);
}
