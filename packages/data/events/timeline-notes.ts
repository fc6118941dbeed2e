import type { Histories } from '../dataset.js';
import { DAY_SECONDS } from '../formats/times.js';
import { counted } from '../messages.js';
import type { EventLog } from './log.js';

/** Dates that were written as local midnight have two times of day in UTC, because of summer time. */
const MOST_TIMES_OF_A_DATE = 2;
/** Sorted runs must outnumber those that chance gives by this many standard deviations. */
const LEAST_DEVIATIONS = 4;
/** Fewer new items than this say too little about how the ids were given. */
const LEAST_STEPS = 10;

/** Whether --sessions suits the file's times. */
export function clockNotes(path: string, seconds: Float64Array, inSessions = false): string[] {
  const timesOfDay = new Set<number>();
  const hasClock = seconds.some((second) => timesOfDay.add(second % DAY_SECONDS).size > MOST_TIMES_OF_A_DATE);
  if (hasClock === inSessions) return [];
  return [
    hasClock
      ? `${path} has times of day, but the replay's clock moves a whole day at a time. Add --sessions to make the clock follow the events.`
      : `warning: ${path} has only dates, so --sessions puts all of a day's visits at one moment. Leave out --sessions, or export the time of day too.`,
  ];
}

/** Warns if one user's rows with one time are sorted by item. Each user's `rows` must be in order of time. */
export function sortedRowsNotes(path: string, ids: string[], rows: Histories, seconds: Float64Array): string[] {
  const orders = [ranksOf(ids, asNumbers), ranksOf(ids, asText)];
  const sorted = orders.map(() => ({ up: 0, down: 0 }));
  let [runs, expected, variance] = [0, 0, 0];
  for (const run of runsOf(rows, seconds)) {
    // Of the k! orders of k items one is sorted, so half of all pairs look sorted by chance.
    const chance = run.reduce((product, _, place) => product / (place + 1), 1);
    runs++;
    expected += chance;
    variance += chance * (1 - chance);
    orders.forEach((ranks, order) => {
      const rises = run.filter((item, place) => place > 0 && ranks[item] > ranks[run[place - 1]]).length;
      if (rises === run.length - 1) sorted[order].up++;
      if (rises === 0) sorted[order].down++;
    });
  }
  const most = Math.max(...sorted.flatMap(({ up, down }) => [up, down]));
  // People who browse down a page make some sorted runs too, so most of the runs that chance leaves must be sorted.
  if (most - expected <= Math.max((runs - expected) / 2, LEAST_DEVIATIONS * Math.sqrt(variance))) return [];
  return [
    `warning: in ${path}, a user's rows with the same time are sorted by item, in ${most.toLocaleString('en-US')} of ${counted(runs, 'case')}. The replay takes that for the order of the events, so it learns a pattern that is not real. Export such rows in the order in which they happened, or shuffle them.`,
  ];
}

/** Warns if each new item tends to have the next id, in the order of the first `length` rows or in that of their times. */
export function countingIdsNotes(path: string, { itemIds, items, seconds }: EventLog, length: number): string[] {
  const earliest = new Float64Array(itemIds.length).fill(NaN);
  const seen: number[] = [];
  // A file that is sorted by item counts up too. So a step counts only if an older item, or some time, lies within it.
  const stepsInFile: Step[] = [];
  let hasOlderItem = false;
  for (let row = 0; row < length; row++) {
    const [item, newest] = [items[row], seen[seen.length - 1]];
    if (Number.isNaN(earliest[item])) {
      if (hasOlderItem) stepsInFile.push([newest, item]);
      seen.push(item);
      hasOlderItem = false;
    } else if (item !== newest) hasOlderItem = true;
    if (!(earliest[item] <= seconds[row])) earliest[item] = seconds[row];
  }
  const ranks = ranksOf(itemIds, asNumbers, seen);
  seen.sort((a, b) => earliest[a] - earliest[b]);
  const stepsInTime = seen
    .slice(1)
    .map((item, place): Step => [seen[place], item])
    .filter(([from, to]) => earliest[from] < earliest[to]);
  const countsUp = (steps: Step[]): boolean =>
    steps.length >= LEAST_STEPS &&
    steps.filter(([from, to]) => ranks[to] === ranks[from] + 1).length > steps.length / 2;
  if (!countsUp(stepsInFile) && !countsUp(stepsInTime)) return [];
  return [
    `warning: in ${path}, the item ids count up in the order in which the items first appear, as in many anonymised exports. Hushrec treats items with neighbouring ids as related, so such ids reveal later events and can make the scores too high. Export your real ids, or replace the ids with random ones.`,
  ];
}

/** Two items, of which the second is the next to appear for the first time. */
type Step = [from: number, to: number];

/** The items of each run of one user's rows with one time, if there are several. An item that repeats at once counts once. */
function* runsOf({ starts, items }: Histories, seconds: Float64Array): Generator<number[]> {
  for (let user = 0; user + 1 < starts.length; user++) {
    for (let first = starts[user], end = first; first < starts[user + 1]; first = end) {
      while (end < starts[user + 1] && seconds[end] === seconds[first]) end++;
      if (end - first === 1) continue;
      const run = [...items.subarray(first, end)].filter((item, place, all) => item !== all[place - 1]);
      if (run.length > 1) yield run;
    }
  }
}

/** The place of each of `items` when they are sorted by id. */
function ranksOf(ids: string[], compare: (a: string, b: string) => number, items = [...ids.keys()]): Int32Array {
  const ranks = new Int32Array(ids.length);
  [...items].sort((a, b) => compare(ids[a], ids[b])).forEach((item, rank) => (ranks[item] = rank));
  return ranks;
}

function asText(a: string, b: string): number {
  return a < b ? -1 : 1;
}

/** Puts 9 before 10, and item-9 before item-10. */
function asNumbers(a: string, b: string): number {
  return a.length - b.length || asText(a, b);
}
