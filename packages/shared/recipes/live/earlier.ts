import type { LiveEvents } from './contract.js';

/**
 * The history as it was before entry `cut`, with ages counted from `ageDays` ago. Of a later entry, only its earlier
 * visits are known, and only those more than `leastAgeDays` before then.
 */
export function historyBefore(events: LiveEvents, cut: number, ageDays: number, leastAgeDays = -Infinity): LiveEvents {
  const { rows, values, ages, visits, earlierAges } = events;
  const places = [...rows.keys()];
  const revisited = places.filter((i) => i >= cut && visits[i] > 1 && earlierAges[i] - ageDays > leastAgeDays);
  const known = [...revisited, ...places.slice(0, cut)];
  const pick = (now: (i: number) => number, held = now): Float64Array =>
    new Float64Array(known.map((i) => (i < cut ? now(i) : held(i))));
  return {
    ...events,
    rows: new Int32Array(pick((i) => rows[i])),
    values: pick((i) => values[i]),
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
