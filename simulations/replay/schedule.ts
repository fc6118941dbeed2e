import { type Event, eventsAt, type TimedDataset } from '@hushrec/data';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { hashText } from '@hushrec/shared/math';

/** The part of the days, from the start, in which the deployment learns and is not yet scored. */
const WARM_UP = 1 / 4;

export interface Visit {
  user: number;
  day: number;
  /** The items of the user's earlier visits, with repeats. */
  earlier: Int32Array;
  /** The lists are made after the first half of the visit's events, and are to foresee the rest. */
  firstHalf: Event[];
  rest: Event[];
}

export interface Day {
  day: number;
  isScored: boolean;
  /** The items that join on this day, as positions in the dataset's catalogue. */
  newcomers: number[];
  visits: Visit[];
}

/** A timeline as a calendar: who visits on each day, and what is on offer by then. */
export class Schedule {
  readonly firstDay: number;
  readonly lastDay: number;
  /** Items that no event of the timeline names. They join after the last visit, and only if there is a test. */
  readonly latecomers: number[];
  /** How many items ever join. */
  readonly items: number;
  private readonly byDay: { newcomers: number[]; visits: number[] }[];
  private readonly userOf: Uint32Array;

  constructor(private readonly dataset: TimedDataset) {
    const { catalogue, test, timeline } = dataset;
    const { days, firstVisits, visits, hasInventedDays } = timeline;
    this.firstDay = days.reduce((a, b) => Math.min(a, b), Infinity);
    this.lastDay = days.reduce((a, b) => Math.max(a, b), -Infinity);
    this.byDay = Array.from({ length: this.days }, () => ({ newcomers: [], visits: [] }));
    this.userOf = new Uint32Array(days.length);
    dataset.userIds.forEach((_, user) => this.userOf.fill(user, firstVisits[user], firstVisits[user + 1]));

    const joinDays = new Float64Array(catalogue.length).fill(hasInventedDays ? this.firstDay : Infinity);
    days.forEach((day, visit) => {
      this.byDay[day - this.firstDay].visits.push(visit);
      for (const item of visits.items.subarray(visits.starts[visit], visits.starts[visit + 1])) {
        joinDays[item] = Math.min(joinDays[item], day);
      }
    });
    const unused: number[] = [];
    for (const item of neutralOrder(catalogue)) {
      (this.byDay[joinDays[item] - this.firstDay]?.newcomers ?? unused).push(item);
    }
    this.latecomers = test.items.length > 0 ? unused : [];
    this.items = catalogue.length - unused.length + this.latecomers.length;
  }

  get days(): number {
    return this.lastDay - this.firstDay + 1;
  }

  /** Every day from the first to the last, those without a visit too. */
  *[Symbol.iterator](): Generator<Day> {
    const firstScored = Math.floor((this.lastDay - this.firstDay) * WARM_UP);
    for (const [offset, { newcomers, visits }] of this.byDay.entries()) {
      const day = this.firstDay + offset;
      yield { day, isScored: offset >= firstScored, newcomers, visits: visits.map((visit) => this.visit(visit)) };
    }
  }

  private visit(visit: number): Visit {
    const { days, firstVisits, visits } = this.dataset.timeline;
    const user = this.userOf[visit];
    const rest = eventsAt(visits, visit);
    const firstHalf = rest.splice(0, Math.floor(rest.length / 2));
    const earlier = visits.items.subarray(visits.starts[firstVisits[user]], visits.starts[visit]);
    return { user, day: days[visit], earlier, firstHalf, rest };
  }
}

/** Ties in a list fall by the catalogue's order. The order of the file would tell which items are about to be used. */
function neutralOrder(catalogue: CatalogueItem[]): number[] {
  const hashes = catalogue.map(({ id }) => hashText(id));
  return [...catalogue.keys()].sort((a, b) => hashes[a] - hashes[b] || (catalogue[a].id < catalogue[b].id ? -1 : 1));
}
