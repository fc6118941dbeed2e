import { queryCells } from '../privacy/tally.js';
import type { Plan } from './plan.js';

// A live round's reports fall into windows, and each report is in exactly one. When a window closes, some queries are
// released, and the sums of the others move on to the next window. So each answer is in at most one noisy sum, and a
// report costs the same however many windows there are.

/** A helper numbers a round's releases with one byte, and the late window needs a number too. */
export const MOST_WINDOWS = 250;

/** The closing of one window. The `late` one took the reports that came after the round's `end`. */
export interface Closing {
  window: number;
  stage: 'within' | 'end' | 'late';
}

export const WHOLE_ROUND: Closing = { window: 0, stage: 'end' };

/** Whether each of the plan's queries is released. A late answer to a query that waits for the round's end is dropped. */
export function releasedAt({ windows, rounds }: Plan, { window, stage }: Closing): boolean[] {
  return rounds[0].queries.map((_, index) => {
    const every = windows?.every[index] ?? 0;
    return stage === 'end' || (every > 0 && (stage === 'late' || (window + 1) % every === 0));
  });
}

/** Divides a window's exact sum into what is released now, and what moves on. No cell is in both. */
export function divideTally(
  { trust, rounds: [round] }: Plan,
  tally: Float64Array,
  released: boolean[],
): { due: Float64Array; waiting: Float64Array } {
  const [due, waiting] = [tally.slice(), new Float64Array(tally.length)];
  queryCells(trust, round).forEach((stretches, index) => {
    for (const [start, end] of released[index] ? [] : stretches) {
      waiting.set(tally.subarray(start, end), start);
      due.fill(0, start, end);
    }
  });
  return { due, waiting };
}
