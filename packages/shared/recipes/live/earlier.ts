import type { Feedback } from '../task.js';
import type { LiveEvents } from './contract.js';

/** An entry keeps one value, which the latest visit may have raised. A list must not be judged by what it could not know. */
const EARLIER_VALUE: Record<Feedback, (value: number, visits: number) => number> = {
  // Each visit is taken to have had an even part.
  counts: (value, visits) => value * (1 - 1 / visits),
  // A purchase today may follow a mere view.
  clicks: (value) => Math.min(value, 1),
  ratings: (value) => value,
};

/**
 * The history as it was before entry `cut`, with ages counted from `ageDays` ago. Of a later entry, only its earlier
 * visits are known, and only those more than `leastAgeDays` before then.
 */
export function historyBefore(
  feedback: Feedback,
  events: LiveEvents,
  cut: number,
  ageDays: number,
  leastAgeDays = -Infinity,
): LiveEvents {
  const { rows, values, ages, visits, earlierAges } = events;
  const places = [...rows.keys()];
  const revisited = places.filter((i) => i >= cut && visits[i] > 1 && earlierAges[i] - ageDays > leastAgeDays);
  const known = [...revisited, ...places.slice(0, cut)];
  const pick = (now: (i: number) => number, held = now): Float64Array =>
    new Float64Array(known.map((i) => (i < cut ? now(i) : held(i))));
  return {
    ...events,
    rows: new Int32Array(pick((i) => rows[i])),
    values: pick(
      (i) => values[i],
      (i) => EARLIER_VALUE[feedback](values[i], visits[i]),
    ),
    ages: pick(
      (i) => ages[i] - ageDays,
      (i) => earlierAges[i] - ageDays,
    ),
    visits: pick(
      (i) => visits[i],
      (i) => visits[i] - 1,
    ),
    earlierAges: pick((i) => earlierAges[i] - ageDays),
  };
}
