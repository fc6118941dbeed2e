import { clamp, hashText, normalise } from '@hushrec/shared/math';
import type { Feedback, LivePublished } from '@hushrec/shared/parameters';
import type { Contribution, Query } from '@hushrec/shared/privacy';
import { cellsFor, contributeLive } from '@hushrec/shared/queries';
import { MOST_ENTRIES_SHARED, type TimedEvents, VISIT_GAP_DAYS } from '@hushrec/shared/ranking';

// A person of a history file, as the device that they would have had. Nothing here may depend on anyone else's events,
// except through a noisy sum. So ages count back from the person's own last event, and never from the file's.

/** An item counts half as much towards popularity for every so many days of age: about a season's change in a shop. */
const HALF_LIFE_DAYS = 30;
/** Someone who left long ago still counts this much, or a slow shop's few recent customers would drown in the noise. */
const LEAST_SAY = 0.2;

/** `day` is a time in days, with its fraction. */
export interface PastEvent {
  item: string;
  value: number;
  day: number;
}

/** One entry for each item, as a device keeps it. Only the items' numbers differ from one model to the next. */
export interface Person extends Omit<TimedEvents, 'numbers'> {
  items: string[];
  lastDay: number;
}

/** What everyone answers from. All of it is public or released. */
interface Pass {
  queries: Query[];
  published: LivePublished;
  recentFrom: number;
}

/** From events that are oldest first. Counts add up, the weightiest click stands, and a later rating replaces an earlier one. */
export function personOf(events: PastEvent[], feedback: Feedback): Person {
  const byItem = new Map<string, PastEvent & { visits: number; earlierDay: number }>();
  for (const { item, value, day } of events) {
    const old = byItem.get(item) ?? { value: 0, day, visits: 1, earlierDay: -Infinity };
    const revisit = day - old.day > VISIT_GAP_DAYS && { visits: old.visits + 1, earlierDay: old.day };
    const combined = { ratings: value, counts: old.value + value, clicks: Math.max(old.value, value) };
    byItem.delete(item);
    byItem.set(item, { ...old, ...revisit, item, day, value: combined[feedback] });
  }
  const entries = [...byItem.values()].slice(-MOST_ENTRIES_SHARED);
  const today = entries.at(-1)?.day ?? 0;
  return {
    items: entries.map(({ item }) => item),
    keys: Uint32Array.from(entries, ({ item }) => hashText(item)),
    values: Float64Array.from(entries, ({ value }) => value),
    ages: Float64Array.from(entries, ({ day }) => today - day),
    visits: Float64Array.from(entries, ({ visits }) => visits),
    earlierAges: Float64Array.from(entries, ({ earlierDay }) => today - earlierDay),
    firstNew: 0,
    lastDay: today,
  };
}

/** What a device would answer with all of this history new, except that popularity favours its recent part. */
export function answersOf(
  person: Person,
  { queries, published, recentFrom }: Pass,
  hasGradient: boolean,
): Contribution[] {
  const events = { ...person, numbers: Int32Array.from(person.items, published.catalogue.numberOf) };
  const answers = contributeLive(published, queries, events, hasGradient ? [] : ['blend']);
  // The ratings learner reads from popularity how many ratings each item has, old ones included.
  if (published.factors.feedback === 'ratings') return answers;
  const say = clamp(keptAfter(recentFrom - person.lastDay), LEAST_SAY, 1);
  return answers.map((answer, i) => {
    if (published.live.queries[i] !== 'popularity') return answer;
    const ages = [...events.numbers].flatMap((number, entry) =>
      Array<number>(cellsFor(published, number)).fill(events.ages[entry]),
    );
    const values = answer.values.map((value, place) => value * keptAfter(ages[place]));
    normalise(values);
    return { ...answer, values: values.map((value) => say * value) };
  });
}

function keptAfter(days: number): number {
  return 0.5 ** (days / HALF_LIFE_DAYS);
}
