import type { DayOfEvents, Event } from '../timeline.js';
import type { Random } from './random.js';

/** 1 January 2025. Any day would do, but a fixed one keeps the result the same from one day to the next. */
export const FIRST_INVENTED_DAY = 20_089;
export const DEFAULT_DAYS = 30;

export interface VisitOptions {
  /** The mean number of visits a user. With it, days are invented and a file's own times are not read. */
  visits?: number;
  days?: number;
  /** A visit is a run of events that are close in time, and not a day. */
  sessions?: boolean;
  /** How many visits to score. */
  sample?: number;
}

/** One user's days, in order: one at random, and each of the others with the chance that makes `mean` in all. */
export function visitDays(mean: number, days: number, random: Random): number[] {
  const certain = Math.floor(random() * days);
  const chosen = [certain];
  if (mean > 1 && days > 1) {
    const logMiss = Math.log1p(-Math.min(1, (mean - 1) / (days - 1)));
    // Gaps are geometric, so a long stretch of days costs no more draws than a short one.
    const gap = (): number => Math.floor(Math.log(1 - random()) / logMiss);
    for (let other = gap(); other < days - 1; other += 1 + gap()) chosen.push(other < certain ? other : other + 1);
  }
  return chosen.sort((a, b) => a - b).map((day) => FIRST_INVENTED_DAY + day);
}

/** Each event goes to a random place in a random visit, since files are often sorted by item. A visit may get none. */
export function spreadEvents(events: Event[], days: number[], random: Random): DayOfEvents[] {
  const visits = days.map((day): DayOfEvents => ({ day, events: [] }));
  for (const event of events) {
    const visit = visits[Math.floor(random() * visits.length)].events;
    const place = Math.floor(random() * visit.push(event));
    [visit[visit.length - 1], visit[place]] = [visit[place], event];
  }
  return visits;
}
